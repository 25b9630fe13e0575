"""Graphs from sheets that hold an adjacency matrix, in full or in Matrix Market form."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gasis_jax.errors import InputError
from gasis_jax.io import columns
from gasis_jax.io.headers import without_titles
from gasis_jax.io.options import option
from gasis_jax.io.sheets import Sheet
from gasis_jax.io.values import MISSING, Cells, is_number, typed_labels
from gasis_jax.model.cleanup import RawGraph
from gasis_jax.model.conversion import from_matrix, square_layout
from gasis_jax.model.limits import check_size


def read_matrix(sheet: Sheet) -> RawGraph | None:
    """The graph, if the sheet is a square of numbers with or without labels, and no short edge list."""
    is_told = sheet.options.format == "matrix"
    sheet = without_titles(sheet) if len(sheet) < sheet.width + 40 else sheet
    layout = _labels_and_body(sheet) if is_told or not columns.names_ends(sheet.cells[0]) else None
    if layout is None:
        if is_told:
            raise InputError(
                f"It has {len(sheet)} rows and {sheet.width} columns, so it is no adjacency matrix. "
                "Give each node one row and one column, under the same label."
            )
        return None
    texts, body, is_certain = layout
    if not (is_told or is_certain or _holds_numbers(body.cells)):
        return None
    entries = _entries(body)
    if not (is_told or is_certain):
        kind = square_layout(entries)
        if kind == "edges" or (
            len(entries) == 2 and (entries == np.round(entries)).all() and kind != "matrix"
        ):
            return None
        if kind is None or (len(entries) == 2 and entries.max() > 1 and (entries == np.round(entries)).all()):
            raise InputError(
                f"Its {len(entries)} rows could be links or an adjacency matrix. "
                f"Give {option('format', 'edges', 'matrix')}."
            )
    return from_matrix(entries, None if texts is None else typed_labels(texts))


def has_size_line(sheet: Sheet, suffix: str) -> bool:
    """Whether this is Matrix Market, whose banner many collections drop."""
    if _banner(sheet):
        return True
    sizes = _sizes(sheet)
    if len(sizes) != 3 or sizes[0] != sizes[1]:
        return False
    is_shorter_below = len(sheet) > 1 and not sheet.cells[1, 2]
    return suffix == ".mtx" or is_shorter_below or (sizes[2] == len(sheet) - 1 > 3 and sizes[0] > 1)


def read_matrix_market(sheet: Sheet) -> RawGraph:
    """The nodes are numbered from 1, as in the file."""
    banner, sizes = _banner(sheet), _sizes(sheet)
    if len(sizes) != (2 if "array" in banner else 3):
        raise InputError(
            f"Line {sheet.lines[0]} should give the numbers of rows, columns and entries. "
            f"Add them, or read it with {option('format', 'edges')}."
        )
    n_nodes, body = sizes[0], sheet.from_row(1)
    check_size(n_nodes)
    if sizes[1] != n_nodes or "complex" in banner:
        raise InputError(
            f"An adjacency matrix is real and square; this one is not ({n_nodes} by {sizes[1]})."
        )
    is_mirrored = bool({"symmetric", "skew-symmetric", "hermitian"} & set(banner))
    if "array" in banner:
        offset = int("skew-symmetric" in banner)
        expected = (n_nodes - offset) * (n_nodes - offset + 1) // 2 if is_mirrored else n_nodes**2
    else:
        expected = sizes[2]
    if len(body) != expected:
        raise InputError(
            f"It declares {expected:,} entries but holds {len(body):,}. Fetch it again, or mend it."
        )
    body.check_widths()
    entries = body.numbers(slice(None))
    body.require(np.isfinite(entries).all(axis=1), "finite number in one of its fields")
    if "array" in banner:  # listed column by column
        listed = np.triu_indices(n_nodes, offset) if is_mirrored else np.divmod(np.arange(expected), n_nodes)
        entries = np.column_stack([listed[1] + 1, listed[0] + 1, entries[:, 0]])
    ends = entries[:, :2]
    is_node = (ends >= 1) & (ends <= n_nodes) & (ends == np.round(ends))
    body.require(is_node.sum(axis=1) == 2, f"row and column from 1 to {n_nodes}")
    return _sparse_graph(n_nodes, entries)


def _sparse_graph(n_nodes: int, entries: NDArray[np.float64]) -> RawGraph:
    from scipy.sparse import coo_array

    values = entries[:, 2] if entries.shape[1] > 2 else np.ones(len(entries))
    ends = entries[:, :2].astype(np.int64) - 1
    labels = range(1, n_nodes + 1)
    if len(np.unique(ends[:, 0] * n_nodes + ends[:, 1])) < len(ends):  # SciPy would add repeats up
        weights = values[values != 0] if entries.shape[1] > 2 else None
        return RawGraph(labels, ends[values != 0], weights, origin="Matrix Market")
    raw = from_matrix(coo_array((values, tuple(ends.T)), shape=(n_nodes, n_nodes)), labels)
    return replace(raw, origin="Matrix Market")


def _banner(sheet: Sheet) -> list[str]:
    words = sheet.comments[0].lstrip("% ").lower().split() if sheet.comments else []
    return words if words[:1] == ["matrixmarket"] else []


def _sizes(sheet: Sheet) -> list[int]:
    texts = [cell for cell in sheet.cells[0] if cell]
    return list(map(int, texts)) if all(re.fullmatch("[0-9]{1,30}", text) for text in texts) else []


def _labels_and_body(sheet: Sheet) -> tuple[list[str] | None, Sheet, bool] | None:
    """The labels, if any; the square of entries; and whether the labels prove it a matrix."""
    cells, extra_rows = sheet.cells, len(sheet) - sheet.width
    if abs(extra_rows) > 1:
        return None
    top, side = cells[0].tolist(), cells[:, 0].tolist()
    if extra_rows == 0 and len(set(side[1:])) == len(side) - 1 > 0 and not is_number(top[0]):
        if sorted(top[1:]) == sorted(side[1:]) and all(side[1:]):
            position = {label: column for column, label in enumerate(top) if column}
            body = cells[1:, [position[label] for label in side[1:]]]
            return (
                side[1:],
                replace(sheet, cells=body, lines=sheet.lines[1:]),
                not top[0] or _holds_numbers(body),
            )
        if len(side) > 4 and not any(map(is_number, side)) and not any(map(is_number, top)):
            if _holds_numbers(cells[1:, 1:]):
                odd = min(set(top[1:]) ^ set(side[1:]))
                raise InputError(
                    f"Its rows and columns differ in their labels, as in {odd!r:.40}. Make them agree."
                )
            return None
    if extra_rows == 0:
        return None, sheet, False
    if extra_rows == 1 and len(set(top)) == len(top) > 2 and all(top):
        is_count = top in ([str(i + start) for i in range(len(top))] for start in (0, 1))
        if (
            not any(map(is_number, top))
            or len(top) > 4
            or (is_count and set(cells[1:].diagonal()) <= {"0", "0.0"})
        ):
            return top, replace(sheet, cells=cells[1:], lines=sheet.lines[1:]), False
    if (
        extra_rows == -1
        and len(set(side)) == len(side) > 2
        and (len(side) > 4 or not any(map(is_number, side)))
    ):
        return side, replace(sheet, cells=cells[:, 1:]), False
    return None


def _holds_numbers(cells: Cells) -> bool:
    """A stray word in a large matrix must not make an edge list of it."""
    texts = cells[:20, :20].ravel()
    n_words = sum(not (is_number(text) or text.lower() in MISSING) for text in texts)
    return n_words <= len(texts) // 25


def _entries(body: Sheet) -> NDArray[np.float64]:
    entries = body.numbers(slice(None))
    is_blank = (body.cells == "") | (body.cells == "-")
    if body.delimiter == " " and len(body) > 2:  # only a triangle may leave fields out
        body.require(
            ~is_blank.any(axis=1)
            | np.array_equal(body.cells == "", ~np.tri(len(body), dtype=bool))
            | (body.cells != "").all(axis=1),
            "entry for every node",
        )
    entries[is_blank | (np.eye(len(body), dtype=bool) & ~np.isfinite(entries))] = 0
    body.require(np.isfinite(entries).all(axis=1), "finite number for one of its entries (0 means no link)")
    return entries
