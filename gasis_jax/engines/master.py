"""The generator of G-ASIS on a tiny graph, over all its states."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gasis_jax.errors import InputError
from gasis_jax.model.rules import Model
from gasis_jax.model.scenario import Scenario

MOST_BITS = 18


class Chain(NamedTuple):
    """State `s` has node `i` in bit `i`, and then each link that can change in a bit of its own."""

    infected: NDArray[np.bool_]
    live: NDArray[np.bool_]
    generator: sparse.csr_array
    start: NDArray[np.float64]


def build_chain(scenario: Scenario, rates: Mapping[str, float]) -> Chain:
    graph, model = scenario.graph, scenario.model
    if not isinstance(model, Model) or scenario.memory:
        raise InputError('The master equation covers G-ASIS without memory. For this, use method="exact".')
    beta, delta, epsilon, zeta, xi = (
        np.broadcast_to(rates[name] * scenario.factors.get(name, 1.0), size)
        for name, size in zip(
            ("beta", "delta", "epsilon", "zeta", "xi"),
            (graph.n_links, graph.n_nodes, graph.n_nodes, graph.n_links, graph.n_links),
            strict=True,
        )
    )
    can_leave = np.where(scenario.live, zeta * model.breaking.max(), xi * model.creation.max()) > 0
    changing = np.flatnonzero(can_leave & ~scenario.permanent)
    n_bits = graph.n_nodes + len(changing)
    if n_bits > MOST_BITS:
        raise InputError(
            f"The master equation takes at most {MOST_BITS} nodes and changing links together, and this "
            f'graph has {n_bits}. Use sweep or simulate with method="exact".'
        )

    states = np.arange(2**n_bits)
    bits = (states[:, None] >> np.arange(n_bits)) & 1 == 1
    infected, live = bits[:, : graph.n_nodes], np.tile(scenario.live, (len(states), 1))
    live[:, changing] = bits[:, graph.n_nodes :]

    force = np.tile(epsilon, (len(states), 1))
    for link, (i, j) in enumerate(graph.links):
        force[:, [i, j]] += beta[link] * (live[:, [link]] & infected[:, [j, i]])
    ends = infected[:, graph.links[changing]].sum(axis=2)
    breaking, creation = np.asarray(model.breaking)[ends], np.asarray(model.creation)[ends]
    link_flips = np.where(live[:, changing], zeta[changing] * breaking, xi[changing] * creation)
    flips = np.hstack([np.where(infected, delta, force), link_flips])

    left, bit = np.nonzero(flips)
    jumps = sparse.csr_array((flips[left, bit], (left, left ^ (1 << bit))), shape=(len(states),) * 2)
    if isinstance(scenario.infected, np.ndarray):
        starts = (infected == scenario.infected).all(axis=1)
    else:
        starts = infected.sum(axis=1) == scenario.n_infected
    starts &= (live == scenario.live).all(axis=1)
    return Chain(infected, live, jumps - sparse.diags_array(flips.sum(axis=1)), starts / starts.sum())
