"""Interaction logs: who met whom, and when."""

from typing import Any

import pandas as pd

from gasis_jax.io.tables import TableLike, read_table


def read_log(source: TableLike, **options: Any) -> pd.DataFrame:
    """One row per event, sorted by time: `source`, `target` and `time`, as float64 or datetime64.

    Args:
        options: those of `read_table`, `header`, and `columns`: the two ends and the time.
    """
    log = read_table(source, labels=("source", "target"), keep=("time",), **options)
    return log[["source", "target", "time"]].sort_values("time", kind="stable", ignore_index=True)
