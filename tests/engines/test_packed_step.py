import jax
import networkx as nx
import numpy as np
import pytest

import gasis_jax as gj
from gasis_jax.engines.step import programs, scheme, two_state
from gasis_jax.engines.step.wiring import wire
from tests.engines.plain_step import PlainReplicas

MODEL = gj.Model(breaking=(0.2, 1, 0.6), creation=(1, 0.1, 0.4))


def hub_and_ring():
    """A degree of 300, which overflows a byte, beside degrees of 3."""
    return nx.wheel_graph(301)


@pytest.mark.parametrize(
    ("source", "words", "shared", "on_gpu"),
    [
        ("complete:40", 16, False, False),
        ("complete:40", 1, True, False),
        ("lesmis", 1, False, True),
        ("complete:20", 2, True, True),
        (hub_and_ring(), 1, False, False),
    ],
    ids=["even bundles", "shared noise", "gpu form, hubs", "gpu form, shared", "wide counters"],
)
def test_packed_step_equals_the_plain_one_bit_for_bit(source, words, shared, on_gpu, monkeypatch):
    graph, rng, replicas = gj.read_graph(source), np.random.default_rng(0), 32 * words
    rates = {name: rng.uniform(0, 2, replicas).astype(np.float32) for name in ("beta", "delta", "zeta", "xi")}
    rates["epsilon"] = rng.uniform(0, 0.1, replicas).astype(np.float32)
    rates["beta"] /= np.float32(np.sqrt(graph.degrees.max()))
    if shared:
        rates |= {name: np.repeat(rates[name][::32], 32) for name in ("zeta", "xi")}
    infected, live = rng.random((replicas, graph.n_nodes)) < 0.7, rng.random((replicas, graph.n_links)) < 0.9
    permanent = rng.random(graph.n_links) < 0.1

    state = scheme.start(scheme.split_seed(5), np.arange(words, dtype=np.uint32), infected[0], None, live[0])
    state = state._replace(nodes=programs.packed(infected), links=programs.packed(live))
    plain = PlainReplicas(graph, MODEL, rates, infected, live, permanent, state.key, shared)
    tables = programs.tabulate(MODEL, rates, np.float32(0.25), n_links=graph.n_links, together=shared)
    if on_gpu:
        monkeypatch.setattr(jax.lax, "platform_dependent", lambda cpu, default: default())
    drive = programs.drive_in_fixed_launches if on_gpu else programs.drive_in_one_program
    state, counts = drive(wire(graph, permanent), state, tables, 9, 2)

    for tick in range(2):
        plain.take_steps(0.25, 9)
        np.testing.assert_array_equal(counts[tick], [plain.infected.sum(axis=1), plain.live.sum(axis=1)])
    np.testing.assert_array_equal(programs.unpacked(state.nodes), plain.infected)
    np.testing.assert_array_equal(programs.unpacked(state.links), plain.live)
    assert 0.1 < plain.infected.mean() < 0.9
    assert (plain.live != live).mean() > 0.2


@pytest.mark.parametrize("share", [1, 0.3, 1e-6])
def test_a_node_flips_with_the_exact_two_state_chance(share):
    total = np.geomspace(1e-9, 1e12, 4000).astype(np.float32)
    leaving = np.float32(share) * total
    exact = share * -np.expm1(-total.astype(float))
    below, above = (np.float32(exact * factor) for factor in (1 - 4e-5, 1 + 4e-5))
    assert two_state.flips(*jax.device_put((below, leaving, total)), two_state.CLOSE).all()
    assert not two_state.flips(*jax.device_put((above, leaving, total)), two_state.CLOSE).any()
    np.testing.assert_allclose(two_state.flip_chance(leaving, total), exact, rtol=1e-6)


def test_wiring_is_linear_in_size_whatever_the_degrees():
    graph = gj.read_graph("star:20000")
    wiring = wire(graph, np.zeros(graph.n_links, bool))
    assert sum(part.size for part in jax.tree.leaves(wiring)) < 40 * (graph.n_nodes + graph.n_links)
