"""Interaction logs."""

import pandas as pd
import pytest

import gasis_jax as gj
from gasis_jax.io.logs import read_log

EVENTS = [["1", "2", "60.5"], ["2", "3", "20"], ["3", "1", "40"], ["2", "1", "20"], ["1", "1", "80"]]
CLEAN = {"source": [2, 2, 3, 1, 1], "target": [3, 1, 1, 2, 1], "time": [20, 20, 40, 60.5, 80]}
ORDERS = {
    "i j t": EVENTS,
    "t i j": [[t, i, j] for i, j, t in EVENTS],
    "named": [["To", "Timestamp", "Note", "FROM"], *([j, t, "x", i] for i, j, t in EVENTS)],
    "short names": [["t", "i", "j"], *([t, i, j] for i, j, t in EVENTS)],
    "other names": [["caller", "callee", "second"], *EVENTS],
}


@pytest.mark.parametrize("order", ORDERS)
def test_every_order_in_every_layout(order, lay_out, save):
    assert read_log(save(lay_out(ORDERS[order]))).to_dict("list") == CLEAN


def test_every_encoding(encode, save):
    assert read_log(save(encode("".join(" ".join(row) + "\n" for row in EVENTS)))).to_dict("list") == CLEAN


def test_frames_keep_their_labels():
    frame = pd.DataFrame({"When": ["2024-01-13", "2024-01-02"], "From": [(0, 1), "007"], "To": [7, (0, 1)]})
    assert read_log(frame).to_dict("list") == {
        "source": ["007", (0, 1)],
        "target": [(0, 1), 7],
        "time": [pd.Timestamp(2024, 1, 2), pd.Timestamp(2024, 1, 13)],
    }


@pytest.mark.parametrize(
    "text",
    [
        "Bo 007 2024-01-13 10:30:00\n007 Cy 2024-01-02 08:00:00\n",
        "13/01/2024 10:30,Bo,007\n02/01/2024 08:00,007,Cy\n",
        "date;time;sender;recipient\n13.01.2024;10:30;Bo;007\n02.01.2024;8:00;007;Cy\n",
    ],
)
def test_dates_with_times_of_day(text, save):
    assert read_log(save(text)).to_dict("list") == {
        "source": ["007", "Bo"],
        "target": ["Cy", "007"],
        "time": [pd.Timestamp(2024, 1, 2, 8), pd.Timestamp(2024, 1, 13, 10, 30)],
    }


@pytest.mark.parametrize(
    "text",
    [
        "% asym positive\n1 2 1 1167609660\n2 3 1 1167609600\n",
        "1167609660\t1\t2\t3A\t3B\n1167609600\t2\t3\t3B\t3B\n",
    ],
)
def test_extra_columns_as_konect_and_sociopatterns_have_them(text, save):
    assert read_log(save(text)).to_numpy().tolist() == [[2, 3, 1167609600], [1, 2, 1167609660]]


def test_times_that_look_like_nodes_need_the_columns(save):
    path = save("1 2 3\n2 3 1\n3 1 2\n")
    with pytest.raises(gj.InputError, match=r"columns=\(1, 2, 3\) or columns=\(2, 3, 1\)"):
        read_log(path)
    assert read_log(path, columns=(2, 3, 1)).source.tolist() == [2, 3, 1]


def test_labels_that_look_alike_are_named(save):
    with pytest.warns(gj.GasisWarning, match="'ANN' and 'Ann'"):
        read_log(save("Ann Bo 1\nBo ANN 2\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2\n2 3\n", "three columns"),
        ("source,target,time\na,b,1\nb,c,\n", "Line 3 has no time"),
        ("source,target,time\na,,1\n", "Line 2 has no label"),
        ("source,target,time\na,b,noon\n", "neither numbers nor known dates"),
        ("source,target,weight\na,b,1\nb,c,2\n", "unclear"),
        ("1 2 1 50\n2 3 7 60\n3 1 9 70\n", "unclear"),
    ],
)
def test_bad_logs_are_refused(text, message, save):
    with pytest.raises(gj.InputError, match=message):
        read_log(save(text))
