"""The node stage: each node's exact two-state transition under its force of infection at mid-step."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float32, UInt32

from gasis_jax.engines.step import noise, two_state
from gasis_jax.engines.step.lanes import LANES, count_nibbles, pack_each, read_counter, take, widen
from gasis_jax.engines.step.wiring import Wiring


class Hazards(NamedTuple):
    """Each replica's node rates, times the time step."""

    beta: Float32[Array, "32 words"]
    delta: Float32[Array, "32 words"]
    epsilon: Float32[Array, "32 words"]


def update_nodes(
    wiring: Wiring,
    nodes: UInt32[Array, "nodes words"],
    links: UInt32[Array, "links words"],
    hazards: Hazards,
    key: noise.Key,
    together: bool,
) -> UInt32[Array, "nodes words"]:
    """Advance the nodes with the links held still, with an error of second order in the step.

    A trial half step finds the neighbours' states at mid-step, and the whole step is then taken under
    their force. Both use the same random number, so a node that passes on an infection caught in the
    first half is itself infected at the end. If `together`, the lanes of a word share that number.
    """
    live = take(links, wiring.slot_links) if len(links) else None
    counters = LANES * lax.iota(jnp.uint32, len(nodes))[:, None]

    def after(part: float, neighbours: Array) -> Array:
        counts = _infected_neighbours(wiring, neighbours, live)

        def flips(lane: Array) -> Array:
            beta, delta, epsilon = (part * lax.dynamic_index_in_dim(hazard, lane) for hazard in hazards)
            force = beta * read_counter(counts, lane).astype(jnp.float32) + epsilon
            leaving = jnp.where((nodes >> lane) & 1 == 1, delta, force)
            drawn = noise.uniform(counters if together else counters + lane, key)
            return two_state.flips(drawn, leaving, force + delta)

        return nodes ^ pack_each(flips, like=nodes)

    return after(1.0, after(0.5, nodes))


def _infected_neighbours(
    wiring: Wiring, nodes: UInt32[Array, "nodes words"], live: UInt32[Array, "slots words"] | None
) -> UInt32[Array, "nodes bits words"]:
    totals = jnp.zeros((len(nodes), wiring.counter_bits, nodes.shape[1]), jnp.uint32)
    if live is None:
        return totals
    infectious = live & take(nodes, wiring.slot_neighbours) & wiring.slot_used
    in_bundles = count_nibbles(infectious.reshape(-1, len(wiring.bundle_owners), nodes.shape[1]))
    if wiring.counter_bits == 4:  # one bundle per node
        return in_bundles
    return totals.at[wiring.bundle_owners].add(
        widen(in_bundles, wiring.counter_bits), mode="promise_in_bounds", indices_are_sorted=True
    )
