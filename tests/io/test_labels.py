"""Labels on their way into files and plots."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gasis_jax as gj
from gasis_jax.io.labels import decode_labels, encode_labels, label_array, plot_text, write_csv

SCALARS = st.integers() | st.text() | st.floats() | st.booleans() | st.none()
LABELS = st.recursive(SCALARS, lambda parts: st.lists(parts, max_size=3).map(tuple), max_leaves=6)


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.lists(LABELS, max_size=5))
def test_encoding_loses_neither_value_nor_type(labels):
    texts = encode_labels(labels)
    assert repr(decode_labels(texts)) == repr(tuple(labels))
    assert all(text.isascii() and text.isprintable() for text in texts)


def test_the_stored_form_is_fixed():
    labels = [np.int64(7), "7", np.float32(0.5), np.True_, (np.str_("é"), (1,))]
    assert encode_labels(labels) == ["7", '"7"', "0.5", "true", '["\\u00e9", [1]]']


def test_what_cannot_be_stored_or_restored_is_refused():
    with pytest.raises(gj.InputError, match="frozenset"):
        encode_labels([(1, frozenset([2]))])
    for text in ("[1", '{"a": 1}'):
        with pytest.raises(gj.InputError, match="damaged"):
            decode_labels([text])


@pytest.mark.parametrize(
    "labels", [[3, 1], ["a", "b "], [(0, 0), (0, 1)], [1, "1"], [1, 2.5], [2**70, 1], [True, 2]]
)
def test_label_arrays_are_flat_and_lose_nothing(labels):
    assert label_array(labels).shape == (2,)
    assert repr(label_array(labels).tolist()) == repr(labels)


def test_no_cell_of_a_csv_file_is_a_formula():
    labels = ["=1+1", "+49", "-a", "@me", " =A1", "'=1+1", "-5", "a=b", (0, 1)]
    frame = pd.DataFrame(
        {"=name": label_array(labels), "value": -1.5}, index=pd.Index(["=x"] * 9, name="node")
    )
    write_csv(frame, stream := io.StringIO())
    header, *rows = csv.reader(io.StringIO(stream.getvalue()))
    assert header == ["node", "'=name", "value"]
    assert [row[1] for row in rows] == [
        "'=1+1",
        "'+49",
        "'-a",
        "'@me",
        "' =A1",
        "''=1+1",
        "-5",
        "a=b",
        "(0, 1)",
    ]
    assert {(row[0], row[2]) for row in rows} == {("'=x", "-1.5")}
    assert frame["=name"].tolist() == labels


@pytest.mark.parametrize("label", ["$x^$", "a$b", r"$\oops$", r"\$1 and $2$", ("$", "$")])
def test_matplotlib_draws_a_label_as_it_is(label):
    from matplotlib.cbook import is_math_text

    assert not is_math_text(plot_text(label))
    assert plot_text(label).replace(r"\$", "$") == str(label)  # the one thing that matplotlib undoes
