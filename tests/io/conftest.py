import codecs
import gzip
import io
import zipfile

import pytest


def _zipped(data):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("folder/data.txt", data)
        archive.writestr("folder/README.txt", "About these data")
        archive.writestr("__MACOSX/._data.txt", b"\0\5")
    return packed.getvalue()


# What can happen to any text file.
_ENCODINGS = {
    "plain": lambda text: text.encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16-unmarked": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no-final-line-end": lambda text: text.rstrip("\n").encode(),
    "empty-lines": lambda text: ("\n" + text.replace("\n", "\n \n", 2) + "\n\n").encode(),
    "gzip": lambda text: gzip.compress(text.encode(), mtime=0),
    "zip": lambda text: _zipped(text.encode()),
}


def _joined(rows, delimiter=",", cell=str):
    return "".join(delimiter.join(map(cell, row)) + "\n" for row in rows)


# How people and spreadsheets lay out the same rows.
_LAYOUTS = {
    "commas": _joined,
    "tabs": lambda rows: _joined(rows, "\t"),
    "bars": lambda rows: _joined(rows, "|"),
    "decimal-commas": lambda rows: _joined(rows, ";", lambda cell: cell.replace(".", ",")),
    "tabs-and-decimal-commas": lambda rows: _joined(rows, "\t", lambda cell: cell.replace(".", ",")),
    "quoted": lambda rows: _joined(rows, ",", lambda cell: f'"{cell}"'),
    "padded": lambda rows: _joined(rows, ", ", lambda cell: f"{cell} "),
    "trailing-delimiter": lambda rows: _joined([*row, ""] for row in rows),
    "empty-first-column": lambda rows: _joined(["", *row] for row in rows),
    "empty-rows": lambda rows: _joined([*rows[:2], [""] * len(rows[0]), *rows[2:], [""] * len(rows[0])]),
    "title": lambda rows: "Survey of March 2024\n\n" + _joined(rows),
    "title-in-cells": lambda rows: _joined([["Survey"] + [""] * (len(rows[0]) - 1), *rows]),
    "comments": lambda rows: "# exported by hand\n% twice\n" + _joined(rows) + "# the end\n",
    "excel-hint": lambda rows: "sep=;\n" + _joined(rows, ";"),
}


@pytest.fixture(params=_ENCODINGS)
def encode(request):
    return _ENCODINGS[request.param]


@pytest.fixture(params=_LAYOUTS)
def lay_out(request):
    return _LAYOUTS[request.param]


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and give its path."""

    def write(content, name="data.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def save_workbook(tmp_path):
    """Write the rows of each sheet to an xlsx file, and give its path."""
    import openpyxl

    def write(**sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            page = book.create_sheet(name)
            for row in rows:
                page.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write
