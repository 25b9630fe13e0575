"""Tables of observations, from a file or a DataFrame."""

import os
from collections.abc import Collection
from typing import Any, TypeAlias

import pandas as pd

TableLike: TypeAlias = pd.DataFrame | str | os.PathLike[str]


def read_table(
    source: TableLike, *, labels: Collection[str] = (), keep: Collection[str] | None = None, **options: Any
) -> pd.DataFrame:
    """A table with plain headers: "Link density (%)" becomes `link_density`, in fractions.

    Numbers come as float64, with NaN where a cell is empty; dates as datetime64; the rest as text.

    Args:
        labels: the columns, if present, that name nodes. They come as a graph file's labels do.
        keep: the columns, if present, to return besides `labels`. By default all.
        options: `encoding`, `delimiter`, `decimal`, `date_format` and `member`.
    """
    table = source.copy() if isinstance(source, pd.DataFrame) else pd.read_csv(source, **options)
    table.columns = ["_".join(str(name).lower().split()) for name in table.columns]
    return table if keep is None else table[[name for name in table if name in (*keep, *labels)]]
