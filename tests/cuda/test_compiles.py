"""Runs where JAX's CUDA plugin is installed; no GPU is needed. `.ci/run` has an environment for it."""

import os
from functools import partial
from importlib.util import find_spec

import jax
import numpy as np
import pytest

import gasis_jax as gj
from gasis_jax.engines import topology
from gasis_jax.engines.step import programs, scheme
from gasis_jax.engines.step.wiring import wire
from gasis_jax.model.rates import RATE_NAMES
from tests.cuda.offline import CARDS, compiled_for, loops_in

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not find_spec("jax_cuda12_plugin"), reason="needs jax-cuda12-plugin"),
    pytest.mark.parametrize("card", CARDS),
]


@pytest.mark.parametrize(
    ("spec", "n_words", "shared"),
    [
        ("complete:40", 128, False),
        ("complete:40", 128, True),
        ("complete:40", 2**15, False),
        ("lattice:30x30", 1024, False),
        ("complete:1000", 64, False),
        ("barabasi-albert:2000,3", 2048, False),
        ("barabasi-albert:100000,3", 32, False),
    ],
)
def test_the_production_step(card, spec, n_words, shared):
    graph = gj.read_graph(spec)
    wiring = wire(graph, np.zeros(graph.n_links, bool))
    start = (
        np.arange(n_words, dtype=np.uint32),
        np.ones(graph.n_nodes, bool),
        None,
        np.ones(graph.n_links, bool),
    )
    words = jax.eval_shape(scheme.start, scheme.split_seed(0), *start)
    rates = dict.fromkeys(RATE_NAMES, np.ones(32 * n_words, np.float32))
    tabulate = partial(programs.tabulate, n_links=graph.n_links, together=shared)
    tables = jax.eval_shape(tabulate, gj.Model("ASIS"), rates, np.float32(0.05))

    launch = partial(programs.fixed_steps, length=programs.STEPS_PER_LAUNCH)
    program = compiled_for(card, launch, wiring, words, tables.hazards, tables.whole)
    (loop,) = loops_in(program)
    assert loop.has_known_trip_count
    assert not loop.has_control_flow
    assert loop.kernels <= 12
    assert "f64" not in program.as_text()
    memory = program.memory_analysis()
    allocated = memory.argument_size_in_bytes + memory.output_size_in_bytes + memory.temp_size_in_bytes
    assert 0.5 < allocated / (n_words * programs.bytes_per_word(wiring, graph.n_nodes)) < 2


def test_what_surrounds_the_step(card):
    """Starting, the tables, half link stages and the census, as `init` and `step` chain them."""

    def run(seed, beta):
        state = gj.step(
            gj.init("karate", replicas=4096, seed=seed, infected=0.2), "ASIS", gj.Rates(beta=beta), 0.1
        )
        return state.prevalence, state.link_density, state.infected

    assert "f64" not in compiled_for(card, run, np.int32(0), np.ones(4096, np.float32)).as_text()


def test_the_topology_metrics(card):
    graph = gj.read_graph("complete:40")
    snapshots = np.ones((4096, graph.n_nodes), bool), np.ones((4096, graph.n_links), bool), graph.links
    text = compiled_for(card, partial(topology.summarise, components=True), *snapshots).as_text()
    assert "f32" not in text
    assert "f64" not in text


@pytest.mark.skipif(
    os.environ.get("EQX_ON_ERROR") != "nan",
    reason="needs EQX_ON_ERROR=nan: diffrax's error checks call the host, which needs a real GPU to compile",
)
@pytest.mark.parametrize("method", ["pair", "pair_homogeneous"])
def test_an_ode_gradient(card, method):
    def loss(beta):
        rates = gj.Rates(beta=beta, epsilon=0.001)
        path = gj.meanfield.trajectory("ASIS", "karate", rates, np.arange(5.0), method=method, infected=0.2)
        return path.prevalence.sum()

    assert "f64" not in compiled_for(card, jax.grad(loss), np.float32(0.5)).as_text()
