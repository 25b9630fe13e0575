"""Rates from interaction logs, against counts that can be followed by eye."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gasis_jax as gj

# Windows of 10. Infected: {b, c}, {a, c, d}, {b}, {a}; the last event only closes the fourth window.
EVENTS = [
    ("a", "b", 0), ("b", "c", 3),
    ("b", "a", 10), ("b", "c", 12), ("d", "d", 19),
    ("a", "b", 25), ("a", "b", 26),
    ("c", "a", 30),
    ("a", "b", 40),
]  # fmt: skip
LOG = pd.DataFrame(EVENTS, columns=["source", "target", "time"])


def test_events_over_exposure():
    result = gj.rates_from_log(LOG[::-1], window=10, held_out=0.3)
    assert result.prevalence.values.tolist() == [0.75, 0.25, 0.25]
    assert result.events.to_pandas().T.to_dict("list") == {
        "beta": [1, 1, 1],
        "delta": [1, 3, 1],
        "epsilon": [1, 0, 0],
        "zeta": [0, 1, 1],
        "xi": [0, 0, 1],
    }
    assert (result.exposure / 10).to_pandas().T.to_dict("list") == {
        "beta": [1, 2, 1],
        "delta": [2, 3, 1],
        "epsilon": [2, 1, 3],
        "zeta": [2, 2, 1],
        "xi": [1, 1, 2],
    }
    np.testing.assert_allclose(result.delta, [0.05, 0.1, 0.1])


def test_the_forecast_uses_only_the_earlier_windows():
    result = gj.rates_from_log(LOG, window=10, held_out=0.3)
    assert result.held_out.values.tolist() == [False, False, True]
    forecast = (1 + 2 / 3 * 1 + 1 / 3 * 3 - 4 / 5 * 1) / 4
    assert result.forecast[-1] == pytest.approx(forecast)
    assert (result.forecast_error, result.persistence_error) == pytest.approx((forecast - 0.25, 0))


def test_a_contact_infects_both_ends():
    with pytest.warns(gj.GasisWarning, match="Nothing was exposed to beta in 2, epsilon in 1 of 3"):
        result = gj.rates_from_log(LOG, window=10, directed=False)
    assert result.prevalence.values.tolist() == [1, 0.5, 0.5]
    assert result.beta[-1] == pytest.approx(0.1) and np.isnan(result.beta[0])


def test_spans_give_rates_per_day_for_dates_and_for_seconds():
    plain = gj.rates_from_log(LOG, window=10)
    dates = LOG.assign(time=pd.Timestamp("2024-01-01") + pd.to_timedelta(LOG.time, "h"))
    for log, window in [(dates, "10h"), (dates, 10 / 24), (LOG.assign(time=LOG.time * 3600), "10h")]:
        np.testing.assert_allclose(gj.rates_from_log(log, window=window).pooled, 24 * plain.pooled)


def test_the_result_can_be_saved_and_is_a_panel(tmp_path):
    result = gj.rates_from_log(LOG, window=10)
    gj.save(result, tmp_path / "log.nc")
    xr.testing.assert_equal(gj.load(tmp_path / "log.nc").drop_vars("rate"), result.drop_vars("rate"))
    panel = gj.Panel.from_result(result)
    assert panel.nodes.sum(axis=2).tolist() == [[2, 3, 1, 1]]
    assert panel.graph.link_labels() == [("a", "b"), ("a", "c"), ("b", "c")]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"window": 20}, "too few points"),
        ({"window": 1e-9}, "longer window"),
        ({"window": 0}, "above zero"),
        ({"window": "soon"}, "a span such as"),
        ({"window": "10"}, "a span such as"),
        ({"held_out": 1}, "share between 0 and 1"),
        ({"log": LOG.assign(target=LOG.source)}, "two different nodes"),
    ],
)
def test_bad_input(keywords, message):
    with pytest.raises(gj.InputError, match=message):
        gj.rates_from_log(**{"log": LOG, "window": 10} | keywords)
