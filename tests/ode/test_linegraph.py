"""The line-graph model against the paper's dense equations and its examples."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from gasis_jax import linegraph
from gasis_jax.cli import main
from gasis_jax.errors import InputError
from gasis_jax.io.graphs import as_graph
from gasis_jax.ode.precision import compiled
from gasis_jax.ode.stability import leading_eigenvalue

EXAMPLE = [(1, 2), (1, 3), (2, 3), (3, 4)]
NODE_SCORES = [0.5089813, 0.5089813, 0.5308808, 0.4472601]
LINK_SCORES = [0.4874069, 0.5109464, 0.5109464, 0.4902061]
slow = pytest.mark.slow


def assert_digits(found, expected, digits=7):
    np.testing.assert_allclose(found, expected, rtol=0, atol=0.5 * 10.0**-digits)


velocity = compiled(lambda system, state: system.velocity(state))


@pytest.mark.parametrize("coupling", ["reinforcing", "penalty"])
@pytest.mark.parametrize("seed", range(3))
def test_the_right_side_equals_the_dense_one(seed, coupling):
    rng, network = np.random.default_rng(seed), nx.gnm_random_graph(12, 25, seed)
    nx.set_edge_attributes(network, {link: rng.uniform(0.1, 2) for link in network.edges}, "weight")
    graph, x, y, e = as_graph(network, True), rng.random(12), rng.random(25), rng.random()
    incidence = np.eye(12)[graph.links].sum(axis=1).T

    def off_diagonal(matrix):
        return matrix - np.diag(np.diag(matrix))

    xe, ye = e * x + (1 - e) * 0.2, e * y + (1 - e) * 0.3
    adjacency = off_diagonal(incidence * graph.required_weights() * ye @ incidence.T)
    dual = off_diagonal(incidence.T * (xe if coupling == "reinforcing" else 1 - xe) @ incidence)
    dense = [*(1.5 * (1 - x) * (adjacency @ x) - 0.7 * x), *(0.9 * (1 - y) * (dual @ y) - 1.2 * y)]

    given = {"beta": 1.5, "gamma": 0.7, "p": 0.2, "link_beta": 0.9, "link_gamma": 1.2, "link_p": 0.3}
    system = linegraph._system(graph, given | {"reinforcement": e, "weighted": True, "coupling": coupling})
    np.testing.assert_allclose(velocity(system, np.concatenate([x, y])), dense, atol=1e-13)


def test_the_example_of_four_nodes():
    state = linegraph.steady_state(EXAMPLE, beta=4, gamma=1, p=0.25, reinforcement=1)
    assert_digits(state.nodes, [0.8613893, 0.8613893, 0.8984515, 0.7569336])
    assert_digits(state.links, [0.8615711, 0.9031810, 0.9031810, 0.8665192])
    assert_digits(state.leading_eigenvalue, -4.041188, 6)
    assert state.stable


def test_the_equations_choose_the_attractor():
    """Here the fixed-point iteration finds zero."""
    assert linegraph.steady_state(EXAMPLE, beta=2.19, p=0.25).prevalence > 0.5


def test_centrality_is_labelled():
    scores = linegraph.centrality(EXAMPLE, beta=4, p=0.25)
    assert_digits(scores.nodes[[1, 2, 3, 4]], NODE_SCORES)
    assert_digits(scores.links[EXAMPLE], LINK_SCORES)
    with pytest.raises(InputError, match="dies out"):
        linegraph.centrality(EXAMPLE, beta=0.1)


def test_the_command(tmp_path, capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["centrality", "--graph", str(path), "--p", "0.25", *map(str, arguments)])
        return stop.value.code, *capsys.readouterr()

    path = tmp_path / "links.csv"
    path.write_text("source,target\na,b\na,c\nb,c\nc,d\n")
    status, out, _ = run("--beta", 4, "--top", 1)
    assert status == 0
    assert out.splitlines()[0] == "node,centrality"
    assert [line[:10] for line in out.splitlines()[1:]] == ["c,0.530880"]
    assert run("--beta", 4, "--links", "--out", tmp_path / "out.csv")[0] == 0
    assert_digits(pd.read_csv(tmp_path / "out.csv").centrality, sorted(LINK_SCORES, reverse=True))
    status, _, errors = run("--beta", 0.1)
    assert status != 0
    assert "dies out" in errors


CLOSED_FORMS = [
    ("cycle:5", 5, 0.2, 0.8872983, 0.8872983),
    ("complete:6", 2, 1 / 6, 0.8924696, 0.9299696),
    ("regular:6,degree=3", 5, 1 / 6, 0.9295435, 0.9462102),
    ("star:6", 5, 1 / 6, [0.9509388, *[0.8183369] * 5], 0.9474204),
]


@pytest.mark.parametrize(("graph", "beta", "p", "nodes", "links"), CLOSED_FORMS)
@pytest.mark.parametrize("solved", [False, pytest.param(True, marks=slow)])
def test_symmetric_graphs(solved, graph, beta, p, nodes, links):
    state = (
        linegraph.steady_state(graph, beta=beta, p=p) if solved else linegraph.closed_form(graph, beta=beta)
    )
    assert_digits(state.nodes, nodes)
    assert_digits(state.links, links)


@slow
def test_the_cycle():
    assert_digits(linegraph.steady_state("cycle:5", beta=5, p=0.2, reinforcement=0).nodes, 0.5)
    assert_digits(linegraph.steady_state("cycle:5", beta=5, p=0.2).leading_eigenvalue, -6.872983, 6)


def test_the_lower_equilibrium_of_the_cycle_is_unstable():
    state = np.full(10, (1 - np.sqrt(1 - 2 / 2.1)) / 2)
    system = linegraph._system("cycle:5", {"beta": 2.1})
    assert_digits(state, 0.3908911)
    assert_digits(velocity(system, state), 0, 12)
    assert_digits(leading_eigenvalue(system, state), 0.3582576)


@pytest.mark.parametrize(
    ("degree", "p", "bound"), [(2, 0.2, 3.125), (2, 0.7, 2), (3, 1 / 6, 1.9), (5, 1 / 6, 0.99)]
)
def test_the_printed_threshold(degree, p, bound):
    assert linegraph.threshold_bound(degree, p) == pytest.approx(bound)


@slow
@pytest.mark.parametrize(
    ("graph", "p", "expected"),
    [("cycle:5", 0.2, 3.125), ("regular:6,degree=3", 1 / 6, 2.074721), ("complete:6", 1 / 6, 1.133010)],
)
def test_the_true_threshold(graph, p, expected):
    assert_digits(linegraph.threshold(graph, p=p), expected, 6)


@slow
def test_a_path_is_endemic_below_the_bound_of_theorem_4():
    assert linegraph.steady_state("path:6", beta=55, p=0.01).prevalence > 0.9


@slow
@pytest.mark.filterwarnings("ignore:.*kept")  # some random graphs are not connected
def test_the_lattice_against_random_graphs():
    def prevalence(graph):
        found = linegraph.sweep(graph, beta=0.04, gamma=0.02, p=0.2, reinforcement=[0, 1], times=[400])
        return found.prevalence.values.ravel()

    lattice = prevalence("grid:5x5")
    assert_digits(lattice, [0.2355222, 0.8090483])
    random = np.array([prevalence(nx.gnm_random_graph(25, 40, seed)) for seed in range(100)])
    error = random.std(axis=0) / np.sqrt(len(random))
    assert (abs(lattice - random.mean(axis=0) - [-0.043, 0.040]) < 4 * error + 5e-4).all()


@slow
def test_both_branches():
    both = linegraph.branches(EXAMPLE, beta=4)
    assert both.bistable
    assert both.low.prevalence == 0
    assert_digits(both.high.nodes[-1], 0.7569336)


def test_a_sweep_holds_the_steady_states():
    found = linegraph.sweep(EXAMPLE, beta=[0.1, 4], reinforcement=[0, 0.5, 1], p=0.25)
    assert found.converged.all()
    assert not found.prevalence.sel(beta=0.1).any()
    state = linegraph.steady_state(EXAMPLE, beta=4, reinforcement=0.5, p=0.25)
    assert found.prevalence.sel(beta=4, reinforcement=0.5) == pytest.approx(state.prevalence)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({}, "infection rate"),
        ({"beta": 1, "gama": 1}, "Did you mean 'gamma'"),
        ({"beta": -1}, "beta"),
        ({"beta": 1, "link_p": 2}, "link_p must lie between"),
        ({"beta": 1, "coupling": "penalti"}, "Did you mean 'penalty'"),
        ({"beta": 1, "coupling": (1, 2)}, "three numbers"),
        ({"beta": 1, "weighted": True}, "Weights were asked for"),
    ],
)
def test_bad_input(parameters, message):
    with pytest.raises(InputError, match=message):
        linegraph.steady_state(EXAMPLE, **parameters)


def test_most_graphs_have_no_closed_form():
    with pytest.raises(InputError, match="Use steady_state"):
        linegraph.closed_form(EXAMPLE, beta=4)
