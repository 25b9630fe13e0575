"""Graphs from sheets with one link in each row."""

import re

import numpy as np
from numpy.typing import NDArray

from gasis_jax.errors import InputError
from gasis_jax.io import columns
from gasis_jax.io.headers import plain_name, split_header
from gasis_jax.io.options import option
from gasis_jax.io.sheets import Sheet
from gasis_jax.io.values import is_number, is_value
from gasis_jax.model.cleanup import RawGraph

_NO_END_NAMES = (
    "",
    "id",
    "index",
    "edge",
    "edge_id",
    "link",
    "link_id",
    *columns.TIME_NAMES,
    *columns.WEIGHT_NAMES,
)


def read_edge_list(sheet: Sheet) -> RawGraph:
    sheet = split_header(sheet, columns.names_ends)
    if sheet.width < 2:
        raise InputError(
            "It has one column, and a link needs two. "
            f"If its fields are set apart in an unusual way, say how, as with {option('delimiter', ':')}."
        )
    end_columns = _end_columns(sheet)
    labels, ends = sheet.labels(end_columns)
    if labels[0] == "":
        sheet.require(ends.all(axis=1), "label for one end of its link")
    _refuse_line_of_sizes(sheet, labels, ends)
    if _konect_kind(sheet) == "bip":  # each side numbers its nodes from 1
        nodes, ends = np.unique(ends + np.array([0, len(labels)]), return_inverse=True)
        labels = [
            ("left", labels[i]) if i < len(labels) else ("right", labels[i - len(labels)]) for i in nodes
        ]
    weights, weight_column = None, _weight_column(sheet, end_columns)
    origin = (
        f"edge list from line {sheet.lines[0]}, ends in {' and '.join(_name(sheet, c) for c in end_columns)}"
    )
    if weight_column is not None:
        weights = sheet.numbers(weight_column)
        if not (finite := np.isfinite(weights)).all():
            raise InputError(
                f"Line {sheet.lines[np.argmin(finite)]} has no finite weight. "
                f"Give it one, or ignore the weights with {option('weight', False)}."
            )
        origin += f", weights in {_name(sheet, weight_column)}"
    return RawGraph(labels, ends.reshape(-1, 2), weights, _is_directed(sheet), origin)


def _end_columns(sheet: Sheet) -> list[int]:
    if sheet.options.columns is not None:
        return columns.find_columns(sheet.options.columns, sheet.header, sheet.width, ("source", "target"))
    if named := columns.named_ends(sheet.header or ()):
        return named
    if (sheet.width == 2 and sheet.header is None) or _konect_kind(sheet):
        return [0, 1]
    names = [plain_name(name) for name in sheet.header or "?" * sheet.width]
    free = [i for i, name in enumerate(names) if sheet.header is None or name not in _NO_END_NAMES]
    if len(free) < 2 or _first_two_are_in_doubt(sheet, free):
        first_row = ", ".join(map(repr, (sheet.header or sheet.cells[0].tolist())[:6]))
        likely = (2, 3) if sheet.width > 2 and columns.odd_column(sheet, [0, 1, 2]) == 0 else (1, 2)
        raise InputError(
            f"It is no square matrix, and it is unclear which columns ({first_row:.100}) hold a link's ends. "
            f"Give their names or numbers, as with {option('columns', likely)}."
        )
    return free[:2]


def _first_two_are_in_doubt(sheet: Sheet, free: list[int]) -> bool:
    top = sheet.cells[:200]
    if sheet.width > 2 and len(sheet) > 2 and set(top[:, 1:].ravel()) <= {"0", "1", ""}:
        return True  # a matrix that is not square
    if len(free) == 2:
        return False
    if len(free) > 4 or columns.odd_column(sheet, free[:3]) in free[:2]:
        return True
    # Without a header, a third name may be the rest of a label with a blank in it.
    is_name = [not all(is_value(cell) or not cell for cell in top[:, column]) for column in free[:3]]
    has_numbers = any(map(is_number, top[:, free[2]]))
    return sheet.header is None and is_name[2] and not has_numbers and any(is_name[:2])


def _weight_column(sheet: Sheet, end_columns: list[int]) -> int | None:
    if sheet.options.weight is not None or sheet.header is not None:
        column = columns.weight_column(sheet.options.weight, sheet.header, sheet.width)
        is_void = column is None or column in end_columns or not any(sheet.cells[:, column])
        return None if is_void and sheet.options.weight is None else column
    if sheet.width < 3 or sorted(end_columns) != [0, 1] or columns.holds_moments(sheet, 2):
        return None
    return 2 if any(map(is_number, sheet.cells[:200, 2])) else None


def _refuse_line_of_sizes(sheet: Sheet, labels: list[object], ends: NDArray[np.intp]) -> None:
    """Some formats begin with the numbers of nodes and links, which look like one more link."""
    if sheet.header or sheet.options.header is False or len(sheet) < 6 or not isinstance(labels[0], int):
        return
    n_nodes, n_links = (labels[position] for position in ends[0])
    if n_links == len(sheet) - 1 and labels[ends[1:].max()] in (n_nodes, n_nodes - 1):  # type: ignore[operator]
        raise InputError(
            f"Line {sheet.lines[0]} could be a link, or a header with the numbers of nodes and links. "
            f"Give {option('header', True, False)}."
        )


def _konect_kind(sheet: Sheet) -> str | None:
    found = re.match(r"% *(sym|asym|bip)\b", sheet.comments[0]) if sheet.comments else None
    return found[1] if found else None


def _is_directed(sheet: Sheet) -> bool:
    """As KONECT, SNAP and Gephi say it."""
    if _konect_kind(sheet) == "asym" or any(line.startswith("# Directed") for line in sheet.comments[:5]):
        return True
    column = columns.named_column(sheet.header, ["type"])
    return column is not None and any(cell.lower() == "directed" for cell in sheet.cells[:200, column])


def _name(sheet: Sheet, column: int) -> str:
    return repr(sheet.header[column]) if sheet.header and sheet.header[column] else f"column {column + 1}"
