"""The theory of rewiring against its known values."""

import numpy as np
import pytest

import gasis_jax as gj
from gasis_jax import rewiring
from gasis_jax.errors import InputError

RATES = gj.Rates(beta=1.75)
BISTABLE = gj.Rewiring(0.04, 0.5, 0.5, rate=200)


def digits(expected):
    return pytest.approx(expected, rel=0, abs=5e-8)


@pytest.mark.parametrize(
    ("parameters", "pair", "fast"),
    [
        ((0.5, 1, 0.5, 200), 0.7688566, 0.7655644),
        ((0.5, 1, 0.5, 10), 0.7978713, 0.7655644),
        ((0.5, 1, 0.5, 1), 0.8170230, 0.7655644),
        ((0.1, 0.5, 0.5, 200), 0.8450640, 0.8430703),
    ],
)
def test_steady_states(parameters, pair, fast):
    for method, expected in [("pair", pair), ("mean_field", fast)]:
        state = rewiring.steady_state(gj.Rewiring(*parameters), 4, RATES, method=method, infected=0.8)
        assert state.prevalence == digits(expected)
        assert state.stable


def test_link_fractions_balance_the_flows():
    ss, si, ii = rewiring.link_fractions(gj.Rewiring(0.2, 0.9, 0.4), 0.3)
    assert ss + si + ii == pytest.approx(1)
    assert 0.2 * ss * 0.3 == pytest.approx(0.9 * si * 0.7 / 2)
    assert 0.4 * ii * 0.7 == pytest.approx(0.9 * si * 0.3 / 2)


def test_si_control():
    found = rewiring.si_control([0.5, 1], 7, baseline=0.5)
    assert found.prevalence.sel(equilibrium="endemic").values == digits([6 / 7, 0.7655644])


def test_ss_control():
    found = rewiring.ss_control([0.03773584, 0.03773586, 0.04, 0.07142856, 0.07142858], 7, baseline=0.5)
    assert list(found.regime.values) == ["extinct", "bistable", "bistable", "bistable", "endemic"]
    assert found.prevalence.sel(w_ss=0.04).values == digits([0, 0.6203456, 0.7709587])
    assert list(found.stable.sel(w_ss=0.04).values) == [True, False, True]


def test_the_two_examples_hold_together_in_a_narrow_range():
    found = rewiring.equilibria(gj.Rewiring(0.2, 0.98, [0.2, 0.98]), [3.94, 3.96, 4.2, 4.55, 4.57])
    both = (found.regime.sel(w_ii=0.2) == "extinct") & (found.regime.sel(w_ii=0.98) == "bistable")
    assert list(both.values) == [False, True, True, True, False]
    assert found.prevalence.sel(w_ii=0.98, effective_tau=4.2).values == digits([0, 0.2784249, 0.6446520])


def test_the_critical_equilibrium_divides_the_basins():
    low, high = (
        rewiring.steady_state(BISTABLE, 4, RATES, method="mean_field", infected=start)
        for start in (0.62, 0.621)
    )
    assert [low.prevalence, high.prevalence] == digits([0, 0.7709587])
    eigenvalues = rewiring.equilibria(BISTABLE, 7).eigenvalue.values
    assert [low.leading_eigenvalue, high.leading_eigenvalue] == pytest.approx(eigenvalues[::2])


@pytest.mark.parametrize("method", ["mean_field", pytest.param("pair", marks=pytest.mark.slow)])
def test_both_branches(method):
    both = rewiring.branches(gj.Rewiring(0.04, 0.5, 0.5, rate=1e7), 4, RATES, method=method)
    assert both.bistable
    assert [both.low.prevalence, both.high.prevalence] == pytest.approx([0, 0.7709587], abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("model", [BISTABLE, gj.SelectiveRewiring(1.0)])
def test_fractions_stay_fractions_on_the_way_to_rest(model):
    found = rewiring.trajectory(model, 4, RATES, np.linspace(0, 100, 51), infected=0.8)
    assert min(found.ss_fraction.min(), found.si_fraction.min(), found.ii_fraction.min()) > 0
    assert found.prevalence[-1] == digits(rewiring.steady_state(model, 4, RATES, infected=0.8).prevalence)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("ASIS", "must be a gasis_jax.Rewiring"),
        (gj.Rewiring(0, 1, 1), "w_ss above 0"),
        (gj.SelectiveRewiring(1), "pair"),
    ],
)
def test_bad_input(model, message):
    with pytest.raises(InputError, match=message):
        rewiring.steady_state(model, 4, RATES, method="mean_field")
