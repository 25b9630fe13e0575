"""The node stage: each node's exact two-state transition under its force of infection at mid-step."""

from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float32, UInt32

from gasis_jax.engines.step import noise, two_state
from gasis_jax.engines.step.lanes import as_nibbles, take, widen
from gasis_jax.engines.step.platforms import add_up, pack_each
from gasis_jax.engines.step.wiring import LaneTable, Wiring

Counters = UInt32[Array, "nodes bits words"]


class Hazards(NamedTuple):
    """Each replica's node rates, times a span of time."""

    beta: Float32[Array, "32 words"]
    delta: Float32[Array, "32 words"]
    epsilon: Float32[Array, "32 words"]


def update_nodes(
    wiring: Wiring,
    nodes: UInt32[Array, "nodes words"],
    links: UInt32[Array, "links words"],
    hazards: tuple[Hazards, Hazards],
    dice: noise.Dice,
    together: bool,
) -> UInt32[Array, "nodes words"]:
    """Advance the nodes with the links held still, with an error of second order in the step.

    A trial half step finds the neighbours' states at mid-step, and the whole step is then taken under
    their force. Both use the same random number, so a node that passes on an infection caught in the
    first half is itself infected at the end. If `together`, the lanes of a word share that number.
    `hazards` are those of half a step and of a whole one.
    """

    def after(hazards: Hazards, counts: list[Counters], polynomial: Sequence[float]) -> Array:
        def is_infected(lane: Array, own: Hazards, place: LaneTable) -> Array:
            count = reduce(add, [_read(counters, place) for counters in counts])
            force = own.beta * count.astype(jnp.float32) + own.epsilon
            was_infected = (nodes >> lane) & 1 == 1
            leaving = jnp.where(was_infected, own.delta, force)
            drawn = noise.uniform(wiring.lanes.counters[0] if together else place.counters, dice)
            return was_infected != two_state.flips(drawn, leaving, force + own.delta, polynomial)

        return pack_each(is_infected, hazards, wiring.lanes, like=nodes)

    at_start = _count_in_bundles(wiring, nodes, links)
    if wiring.bundle_owners is None:
        trial = after(hazards[0], _by_node(at_start, len(nodes)), two_state.ROUGH)
        counts = _by_node(_count_in_bundles(wiring, trial, links), len(nodes))
    else:
        shifts = wiring.counter_shifts
        totals = jnp.zeros((len(nodes), wiring.counter_bits, nodes.shape[1]), jnp.uint32)
        totals = _add_to_owners(wiring, totals, widen(at_start, shifts))
        midway = _count_in_bundles(wiring, after(hazards[0], [totals], two_state.ROUGH), links)
        counts = [_add_to_owners(wiring, totals, widen(midway, shifts) - widen(at_start, shifts))]
    return after(hazards[1], counts, two_state.CLOSE)


def _count_in_bundles(wiring: Wiring, nodes: Array, links: Array) -> UInt32[Array, "bundles 4 words"]:
    """How many slots of each bundle hold a live link to an infected neighbour."""
    n_words = nodes.shape[1]
    if not len(links):
        return jnp.zeros((len(nodes), 4, n_words), jnp.uint32)

    def four_times(words: Array, rows: Array) -> Array:
        """XLA would store what was read once and used four times, which costs more than reading again."""
        return take(words, jnp.repeat(rows, 4, axis=0)).reshape(len(rows), 4, n_words)

    def in_slot(link: Array, neighbour: Array, used: Array) -> Array:
        return as_nibbles(four_times(links, link) & four_times(nodes, neighbour), used[:, None])

    return add_up(in_slot, wiring.slot_links, wiring.slot_neighbours, wiring.slot_used)


def _by_node(in_bundles: Array, n_nodes: int) -> list[Counters]:
    return list(jnp.unstack(in_bundles.reshape(n_nodes, -1, *in_bundles.shape[1:]), axis=1))


def _add_to_owners(wiring: Wiring, totals: Counters, in_bundles: Array) -> Counters:
    """The owners are sorted, but told so, XLA builds a GPU kernel that can take minutes to compile."""
    return totals.at[wiring.bundle_owners].add(in_bundles, mode="promise_in_bounds")


def _read(counters: Counters, place: LaneTable) -> Array:
    word = lax.dynamic_index_in_dim(counters, place.word, axis=1, keepdims=False)
    return ((word >> place.shift) & jnp.uint32(2 ** counters.shape[1] - 1)).astype(jnp.int32)
