"""From a user's table to checked observations of prevalence and link density."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gasis_jax.errors import InputError, unknown, warn
from gasis_jax.fitting.parameters import Floats
from gasis_jax.io.columns import TIME_NAMES
from gasis_jax.io.headers import plain_name
from gasis_jax.io.tables import read_table

QUANTITIES = ("prevalence", "link_density")
DAY = np.timedelta64(1, "D")
_USUAL_NAMES = {
    "time": TIME_NAMES,
    "prevalence": ("prevalence", "prevalence_mean"),
    "link_density": ("link_density", "link_density_mean"),
    "positives": ("positives", "positive"),
    "tested": ("tested",),
    "series": ("series", "replica"),
}
_LONGEST = 2000  # a series' covariance is a dense matrix


@dataclass(frozen=True)
class Observations:
    """One row per measured number, in the order of series, time and quantity.

    Attributes:
        rows: `series`, `time` since the start, `quantity` (its place in QUANTITIES), `observed`,
            and `tested`, which is zero for a number that is no ratio of counts.
    """

    rows: pd.DataFrame
    is_dated: bool

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def observed(self) -> Floats:
        return self.rows["observed"].to_numpy()

    @cached_property
    def tested(self) -> Floats:
        return self.rows["tested"].to_numpy()

    @cached_property
    def quantity(self) -> NDArray[np.intp]:
        return self.rows["quantity"].to_numpy()

    @cached_property
    def series(self) -> list[slice]:
        ends = np.cumsum(np.bincount(pd.factorize(self.rows["series"])[0])).tolist()
        return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]

    def where(self, mask: Any) -> "Observations":
        return Observations(self.rows[mask].reset_index(drop=True), self.is_dated)


def read_observations(
    table: Any, columns: Mapping[str, str], origin: Any, reading: Mapping[str, Any]
) -> Observations:
    for role in columns:
        if role not in _USUAL_NAMES:
            raise unknown("kind of column", role, _USUAL_NAMES)
    frame, names = _with_roles(as_frame(table), columns, reading)
    for role in frame.columns.difference(["time", "series"]):
        if frame[role].dtype.kind != "f":
            raise InputError(f"The column {names[role]!r} must hold numbers, not {frame[role][0]!r:.40}.")
    if "positives" in frame:
        frame["prevalence"] = _ratios(frame["positives"], frame["tested"])
    frame = frame.dropna(subset=frame.columns.intersection(QUANTITIES), how="all")
    if frame.empty:
        raise InputError("The table has too few points: every prevalence is missing. Check the columns.")
    if "series" not in frame:
        frame["series"] = 0
    for role in ("time", "series"):
        if frame[role].isna().any():
            raise InputError(f"Row {frame[role].isna().idxmax() + 1} has no {role}. Complete or drop it.")
    is_dated = frame["time"].dtype.kind == "M"
    frame["time"] = _elapsed(frame, origin)
    frame["order"] = pd.factorize(frame["series"])[0]
    rows = pd.concat([_rows_of(frame, name) for name in QUANTITIES if name in frame])
    rows = rows.sort_values(["order", "time", "quantity"], kind="stable", ignore_index=True)
    if (repeated := rows[rows.duplicated(["order", "time", "quantity"]) & (rows["tested"] == 0)]).size:
        raise InputError(
            f"The time {repeated['time'].iloc[0]:g} occurs twice in one series. Average such rows or, if "
            f"they come from separate runs, {_naming('series')}."
        )
    if (longest := rows["order"].value_counts().max()) > _LONGEST:
        raise InputError(f"A series has {longest:,} numbers, and {_LONGEST:,} is the most. Keep fewer times.")
    return Observations(rows.drop(columns="order"), is_dated)


def as_frame(table: Any) -> Any:
    """A mapping of columns as a DataFrame, and anything else as it is."""
    try:
        return pd.DataFrame(table) if isinstance(table, Mapping) else table
    except ValueError as error:
        raise InputError(f"The columns make no table ({error}). Give flat lists of one length.") from None


def _with_roles(
    table: Any, columns: Mapping[str, str], reading: Mapping[str, Any]
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The columns that play a part, under the names of their parts, and the name that each had."""
    choices = _USUAL_NAMES | {role: (plain_name(name),) for role, name in columns.items()}
    wanted = [name for names in choices.values() for name in names]
    frame = read_table(table, labels=choices["series"], keep=wanted, **reading)
    names = {role: name for role in choices for name in reversed(choices[role]) if name in frame}
    for role in columns.keys() - names.keys():
        raise unknown("column", columns[role], read_table(table, **reading).columns)
    counts = {"positives", "tested"}
    if "prevalence" in columns and counts & columns.keys():
        raise InputError("Name the column of prevalence, or those of positives and tested, but not both.")
    has_counts = "prevalence" not in columns and (counts <= names.keys() or bool(counts & columns.keys()))
    names = {
        role: name for role, name in names.items() if role not in (["prevalence"] if has_counts else counts)
    }
    for role in ("time", *(sorted(counts) if has_counts else ["prevalence"])):
        if role not in names:
            found = ", ".join(read_table(table, **reading).columns)
            raise InputError(f"The table has no column {role!r}. Among {found}, {_naming(role)}.")
    return pd.DataFrame({role: frame[name] for role, name in names.items()}), names


def _naming(role: str) -> str:
    return f'name the column with columns={{"{role}": NAME}} (--{role} NAME)'


def _ratios(positives: pd.Series, tested: pd.Series) -> pd.Series:
    wrong = (positives < 0) | (positives > tested) | (positives % 1 > 0) | (tested % 1 > 0) | np.isinf(tested)
    if wrong.any():
        row = wrong.idxmax()
        raise InputError(
            f"Row {row + 1} has {positives[row]:g} positives of {tested[row]:g} tested. Both must be whole "
            "numbers, with the positives from 0 up to the tested."
        )
    return positives / tested.where(tested > 0)


def _elapsed(frame: pd.DataFrame, origin: Any) -> pd.Series:
    """The time since the start: for dates in days, and by default from each series' first."""
    times = frame["time"]
    if times.dtype.kind not in "fM" or (times.dtype.kind == "f" and np.isinf(times).any()):
        raise InputError(
            f"Times must be finite numbers or dates, unlike {times.max()!r:.40}. For dates in an unusual "
            "form, give the reading option date_format."
        )
    is_dated = times.dtype.kind == "M"
    try:
        if not is_dated:
            elapsed = times - float(origin or 0)
        elif origin is None:
            elapsed = (times - times.groupby(frame["series"], sort=False).transform("min")) / DAY
        else:
            elapsed = (
                times - pd.to_datetime(str(origin), utc=True, format="ISO8601").tz_localize(None)
            ) / DAY
    except (TypeError, ValueError):
        kind = "a date such as 2024-01-31" if is_dated else "a number"
        raise InputError(f"origin must be {kind}, as the times are, not {origin!r:.40}.") from None
    if not (elapsed >= 0).all():
        raise InputError(
            f"The time {times.min()} lies before the start. Set origin to when the process began."
        )
    if origin is None and elapsed.min() > 10 * (elapsed.max() - elapsed.min()) > 0:
        warn(
            f"The process starts at time 0, long before the first observation at {times.min():g}. "
            "Set origin to when it began."
        )
    return elapsed


def _rows_of(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    frame = frame.dropna(subset=name)
    if (outside := ~frame[name].between(0, 1)).any():
        row = outside.idxmax()
        raise InputError(
            f"{name} must lie between 0 and 1, but row {row + 1} has {frame[name][row]:g}. Divide "
            "percentages by 100, and give counts as positives and tested."
        )
    tested = frame["tested"] if name == "prevalence" and "tested" in frame else 0.0
    return frame[["order", "series", "time"]].assign(
        quantity=QUANTITIES.index(name), observed=frame[name], tested=tested
    )
