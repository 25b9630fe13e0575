import numpy as np
import pytest
from scipy.linalg import eig, expm

import gasis_jax as gj
from tests.support import PAW, PAW_RATES, reference


def birth_and_death(n, beta, epsilon=0.0):
    """Static SIS on K_n, by the number infected."""
    k = np.arange(n + 1)
    jumps = np.diag(((n - k) * (beta * k + epsilon))[:-1], 1) + np.diag(k[1:], -1)
    return jumps - np.diag(jumps.sum(axis=1))


def test_all_36_instances_meet_the_reference():
    for row in reference("paw_36_instances").itertuples():
        law = gj.MasterEquation(f"{row.breaking}/{row.creation}", PAW, **PAW_RATES).stationary()
        assert (law.prevalence, law.link_density) == pytest.approx(
            (row.prevalence, row.link_density), abs=1e-8
        )


@pytest.mark.parametrize("n", [5, 12], ids=["factorised", "iterative"])
def test_static_sis_equals_its_birth_and_death_chain(n):
    chain = birth_and_death(n, 0.3)
    equation = gj.MasterEquation("SIS", f"complete:{n}", beta=0.3, epsilon=0)
    assert equation.mean_extinction_time() == pytest.approx(np.linalg.solve(-chain[1:, 1:], np.ones(n))[-1])
    values, vectors = eig(chain[1:, 1:].T)
    slowest = vectors[:, values.real.argmax()].real
    quasi = equation.quasi_stationary().prevalence_distribution
    np.testing.assert_allclose(quasi, [0, *slowest / slowest.sum()], atol=1e-9)
    np.testing.assert_allclose(equation.transient([1.5]).prevalence_distribution[0], expm(1.5 * chain)[-1])
    assert equation.stationary().prevalence == 0


def test_the_limit_weighs_each_absorbing_state():
    """One infected end: the link breaks before the cure with chance zeta / (zeta + delta)."""
    law = gj.MasterEquation("XOR/none", [(0, 1)], beta=0, zeta=3, epsilon=0, infected=[0]).stationary()
    assert law.link_density == pytest.approx(1 / 4)


def test_extinction_that_never_comes_takes_for_ever():
    assert gj.MasterEquation("ASIS", PAW, beta=1, delta=0, epsilon=0).mean_extinction_time() == np.inf
    assert gj.MasterEquation("ASIS", PAW, beta=1, epsilon=0, infected=0).mean_extinction_time() == 0


@pytest.mark.parametrize(
    ("model", "graph", "keywords", "message"),
    [
        ("ASIS", "complete:6", {}, 'at most 18.*has 21.*method="exact"'),
        ("ASIS", PAW, {"omega": [1, 2]}, "one value of each rate"),
        ("ASIS", PAW, {"memory": 1}, "without memory"),
        (gj.SelectiveRewiring(1), PAW, {}, "covers G-ASIS"),
    ],
)
def test_refusals(model, graph, keywords, message):
    with pytest.raises(gj.InputError, match=message):
        gj.MasterEquation(model, graph, tau=1, **keywords)
