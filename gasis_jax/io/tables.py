"""Tables of observations, from a file or a DataFrame."""

import datetime
import os
import re
from collections.abc import Collection, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gasis_jax.errors import InputError
from gasis_jax.io import values
from gasis_jax.io.decoding import check_decoded
from gasis_jax.io.files import opened
from gasis_jax.io.headers import plain_name, split_header
from gasis_jax.io.labels import label_array
from gasis_jax.io.options import SHEET_OPTIONS, ReadOptions
from gasis_jax.io.sheets import Sheet, read_sheet

TableLike: TypeAlias = pd.DataFrame | str | os.PathLike[str]

TABLE_OPTIONS = ("date_format", *SHEET_OPTIONS)
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")


def read_table(
    source: TableLike, *, labels: Collection[str] = (), keep: Collection[str] | None = None, **keywords: Any
) -> pd.DataFrame:
    """A table with plain headers: "Link density (%)" becomes `link_density`, in fractions.

    Numbers come as float64, with NaN where a cell is empty; dates as datetime64; the rest as text.
    A column that holds mostly numbers or dates must hold nothing else. Rows keep their order.

    Args:
        labels: the columns, if present, that name nodes. They come as a graph file's labels do.
        keep: the columns, if present, to return besides `labels`. By default all.
        keywords: the reading options `date_format`, `delimiter`, `decimal`, `comments`, `encoding`, `member`.
    """
    options = ReadOptions.parse(keywords, TABLE_OPTIONS)
    label_names = {plain_name(name) for name in labels}
    wanted = None if keep is None else label_names | {plain_name(name) for name in keep}
    if isinstance(source, pd.DataFrame):
        frame = checked_frame(source, options)
        return pd.DataFrame(
            {
                name: frame.iloc[:, i] if name in label_names else frame_values(frame.iloc[:, i], options)
                for name, i in _positions(list(frame.columns), wanted).items()
            }
        )

    def is_known(row: Sequence[str]) -> bool:
        return len({plain_name(cell) for cell in row} & (wanted or label_names)) > 1

    with opened(checked_path(source), options.member) as content:
        sheet = split_header(read_sheet(content, options), is_known, required=True)
        if sheet.header is None:
            raise InputError("Its columns have no names. Add a first line such as 'time,prevalence'.")
        positions = _positions(sheet.header, wanted)
        label_columns = {name: i for name, i in positions.items() if name in label_names}
        table = dict(zip(label_columns, _label_columns(sheet, list(label_columns.values())), strict=True))
        return pd.DataFrame(
            {name: table[name] if name in table else sheet_values(sheet, i) for name, i in positions.items()}
        )


def sheet_values(sheet: Sheet, column: int) -> NDArray[Any]:
    """A column as numbers, dates or text, whichever most of its cells are."""
    name, cells = sheet.header[column] if sheet.header else "time", sheet.cells[:, column]
    sample = [cell for cell in cells[:: 1 + len(cells) // 500] if cell.lower() not in values.MISSING]
    date_format = sheet.options.date_format
    if date_format and sample and not np.isnat(values.to_dates(sample, date_format)).all():
        return sheet.dates(column)
    if sample and re.search("(?i)date|day|time", name) and all(map(_COMPACT_DATE.fullmatch, sample)):
        return values.parse_dates(cells, sheet.lines, "%Y%m%d")
    if 2 * sum(map(values.is_number, sample)) >= len(sample):
        return sheet.numbers(column, percent=_is_percentage(name))
    if 2 * sum(map(values.is_date, sample)) >= len(sample):
        return sheet.dates(column)
    check_decoded(cells)
    return cells


def frame_values(column: pd.Series, options: ReadOptions) -> NDArray[Any]:
    """As `sheet_values`, for a DataFrame's column. Spans of time come in days."""
    if column.dtype.kind == "M":
        return pd.to_datetime(column, utc=True).dt.tz_localize(None).to_numpy("datetime64[us]")
    if column.dtype.kind == "m":
        return (column / pd.Timedelta(days=1)).to_numpy(np.float64, na_value=np.nan)
    if column.dtype.kind in "biuf":
        return column.to_numpy(np.float64, na_value=np.nan) / (100 if _is_percentage(column.name) else 1)
    texts = [_text(cell) if present else "" for cell, present in zip(column, column.notna(), strict=True)]
    sheet = Sheet(
        np.array(texts, object)[:, None], np.arange(len(texts)), options, header=(str(column.name),)
    )
    try:
        return sheet_values(sheet, 0)
    except InputError as error:
        raise InputError(re.sub("^Line", f"In the column {column.name!r}, row", str(error))) from None


def checked_frame(frame: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """`frame` without empty rows, and with a named index or one of dates as a column."""
    options.allow_only(("columns", "decimal", "date_format"), "a DataFrame")
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("time")
    if all(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    frame = frame.dropna(how="all").reset_index(drop=True)
    if frame.empty:
        raise InputError("The table is empty. Give it at least one row.")
    return frame


def checked_path(source: Any) -> str | os.PathLike[str]:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A table must be a path or a pandas DataFrame, not {type(source).__name__}.")
    return source


def _positions(header: Sequence[object], wanted: Collection[str] | None) -> dict[str, int]:
    """The wanted columns by their plain names. One with no name, such as a saved index, is left out."""
    positions: dict[str, int] = {}
    for position, written in enumerate(header):
        name = plain_name(written)
        if name and (wanted is None or name in wanted):
            if name in positions:
                raise InputError(
                    f"The columns {header[positions[name]]!r} and {written!r} are both {name!r}. Rename one."
                )
            positions[name] = position
    return positions


def _label_columns(sheet: Sheet, columns: list[int]) -> list[NDArray[Any]]:
    """Read together, so that a label is the same in each. An empty cell becomes None."""
    cells = sheet.cells[:, columns]
    filled = cells != ""
    labels, positions = values.parse_labels(cells[filled])
    if filled.all():
        return list(label_array(labels)[positions].reshape(cells.shape).T)
    table = np.full(cells.shape, None, object)
    table[filled] = label_array(labels, object)[positions]
    return list(table.T)


def _is_percentage(name: object) -> bool:
    """Whether a name is like "Prevalence (%)", and unlike "95% CI"."""
    return bool(re.search(r"(?i)(?<![\d ])\s*%|[(\[]\s*(in )?(per ?cent|pct)\s*[)\]]", str(name)))


def _text(cell: Any) -> str:
    return cell.isoformat() if isinstance(cell, datetime.date) else str(cell).strip()
