"""The event loop."""

import math
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from gasis_jax.engines.events.compilation import compiled, inlined
from gasis_jax.engines.events.primitives import (
    INFECTED,
    LINK_KINDS,
    LIVE,
    SUSCEPTIBLE,
    Array,
    Sorted,
    count,
    cross,
    draw,
    uniform,
)
from gasis_jax.engines.events.rewire import rewire
from gasis_jax.engines.events.state import (
    BREAKING,
    CURING,
    NO_END,
    SELECTIVE_REWIRING,
    SELF_INFECTION,
    TRANSMISSION,
    Process,
    Replica,
    Replicas,
)


def advance(process: Process, replicas: Replicas, rates: Array, times: Array) -> Array:
    """Run the replicas, each with its row of channel rates, through `times`, in place.

    Returns, over (time, quantity, replica), the infected nodes, the live links, and those that are SS,
    SI and II.
    """
    counts = np.empty((len(times), 5, len(rates)), np.int32)
    taken = np.zeros(replicas.infected.shape[1], np.bool_)
    _advance(process, replicas, rates, times, counts, taken)
    return counts


@compiled
def infect_at_random(infected: Array, n_infected: int, streams: Array) -> None:
    """Fill each row of `infected` with exactly `n_infected` nodes."""
    for row in range(len(infected)):
        wanted, n_nodes = n_infected, infected.shape[1]
        for node in range(n_nodes):
            infected[row, node] = uniform(streams[row]) * (n_nodes - node) < wanted
            wanted -= infected[row, node]


@compiled
def _advance(
    process: Process, all_: Replicas, rates: Array, times: Array, counts: Array, taken: Array
) -> None:
    for r in range(len(rates)):
        state = Replica(
            all_.stream[r],
            all_.infected[r],
            all_.live[r],
            Sorted(all_.node_order[r], all_.node_place[r], all_.node_bounds[r]),
            Sorted(all_.link_order[r], all_.link_place[r], all_.link_bounds[r]),
            all_.last_infection[r],
            all_.ends[r],
            all_.first_end[r],
            all_.next_end[r],
            all_.previous_end[r],
        )
        own_rates, due = rates[r], all_.clock[r, 0]
        sums = _running_totals(state, own_rates)
        if not all_.clock[r, 1]:
            due += _wait(_exponential(state.stream), sums[-1])
        for sample in range(len(times)):
            while due <= times[sample]:
                # The logarithm comes first, to be under way while the processor finds out the channel.
                channel, effort = _channel(sums, uniform(state.stream) * sums[-1]), _exponential(state.stream)
                _fire(process, state, channel, due, taken)
                sums = _running_totals(state, own_rates)
                due += _wait(effort, sums[-1])
            counts[sample, 0, r] = count(state.nodes, INFECTED)
            counts[sample, 1, r] = len(state.live) - state.links.bounds[LIVE]
            for ends in range(3):
                counts[sample, 2 + ends, r] = count(state.links, LIVE + ends)
        all_.clock[r, 0], all_.clock[r, 1] = due, 1


@inlined
def _running_totals(state: Replica, rates: Array) -> tuple[float, ...]:
    """Of the channels' rates. In a tuple they stay in registers."""
    links, nodes = state.links, state.nodes
    broken_ss = rates[0] * count(links, 0)
    broken_si = broken_ss + rates[1] * count(links, 1)
    broken_ii = broken_si + rates[2] * count(links, 2)
    live_ss = broken_ii + rates[LIVE] * count(links, LIVE)
    live_si = live_ss + rates[LIVE + 1] * count(links, LIVE + 1)
    live_ii = live_si + rates[LIVE + 2] * count(links, LIVE + 2)
    transmission = live_ii + rates[TRANSMISSION] * count(links, LIVE + 1)
    self_infection = transmission + rates[SELF_INFECTION] * count(nodes, SUSCEPTIBLE)
    curing = self_infection + rates[CURING] * count(nodes, INFECTED)
    return broken_ss, broken_si, broken_ii, live_ss, live_si, live_ii, transmission, self_infection, curing


@inlined
def _exponential(stream: Array) -> float:
    return -math.log(uniform(stream))


@inlined
def _wait(effort: float, total: float) -> float:
    return effort / total if total > 0 else math.inf


@inlined
def _channel(sums: tuple[float, ...], drawn: float) -> int:
    channel = 0
    for earlier in sums[:-1]:
        channel += drawn >= earlier
    return channel


@inlined
def _fire(process: Process, state: Replica, channel: int, now: float, taken: Array) -> None:
    stream = state.stream
    if channel < LINK_KINDS:
        _change_link(process, state, draw(state.links, channel, stream), taken)
        return
    if channel == TRANSMISSION:
        link = draw(state.links, LIVE + 1, stream)
        ends = process.ends if process.link_change == BREAKING else state.ends
        node = ends[2 * link + state.infected[ends[2 * link]]]
        happens = _kept(process.keep_beta, link, stream)
        if happens and process.memory:
            happens = uniform(stream) < max(now - state.last_infection[node], 1.0) ** -process.memory
    else:
        node = draw(state.nodes, channel - SELF_INFECTION, stream)
        happens = _kept(process.keep_delta if channel == CURING else process.keep_epsilon, node, stream)
    if happens:
        _flip_node(process, state, node, now)


@inlined
def _kept(chances: Array, item: int, stream: Array) -> bool:
    return not len(chances) or uniform(stream) < chances[item]


@inlined
def _change_link(process: Process, state: Replica, link: int, taken: Array) -> None:
    if process.link_change != BREAKING:
        rewire(state, link, process.link_change == SELECTIVE_REWIRING, taken)
        return
    ends = state.infected[process.ends[2 * link]] + state.infected[process.ends[2 * link + 1]]
    returns = not state.live[link]
    if _kept(process.keep_xi if returns else process.keep_zeta, link, state.stream):
        state.live[link] = returns
        lowest, highest = process.groups[ends] + 1, LIVE + ends
        for passed in range(highest - lowest + 1):
            cross(state.links, link, lowest + passed if returns else highest - passed, returns)


@inlined
def _flip_node(process: Process, state: Replica, node: int, now: float) -> None:
    infects = not state.infected[node]
    state.infected[node] = infects
    cross(state.nodes, node, INFECTED, infects)
    if infects and process.memory:
        state.last_infection[node] = now

    if process.link_change == BREAKING:
        last = process.offsets[node + 1]
        for first in range(process.offsets[node], last, 64):
            _regroup(process, state, process.adjacent[first : min(first + 64, last)], infects)
    else:
        end = state.first_end[node]
        while end != NO_END:
            cross(state.links, end >> 1, LIVE + 1 + state.infected[state.ends[end ^ np.uint32(1)]], infects)
            end = state.next_end[end]


@inlined
def _regroup(process: Process, state: Replica, adjacent: Array, up: bool) -> None:
    """Move up to 64 links of a node that has just changed.

    The first pass finds those that change group. It neither stores nor branches, so it runs several
    times faster per link than the second.
    """
    moving = np.uint64(0)
    for entry in adjacent:
        moving = moving + moving + np.uint64(process.parted >> _lower_kind(state, entry) & 1)
    if not moving:
        return
    # Each link is looked up before the one ahead of it moves, or the loads would wait for those stores.
    link, bound = _next_move(process, state, adjacent, moving)
    while moving := moving & (moving - np.uint64(1)):
        upcoming = _next_move(process, state, adjacent, moving)
        cross(state.links, link, bound, up)
        link, bound = upcoming
    cross(state.links, link, bound, up)


@inlined
def _next_move(process: Process, state: Replica, adjacent: Array, moving: np.uint64) -> tuple[Any, Any]:
    """The link of the lowest bit in `moving`, and the bound that it must cross."""
    entry = adjacent[np.uint64(len(adjacent) - 1) - trailing_zeros(moving)]  # type: ignore[call-arg]
    return np.uint32(entry), process.groups[np.uint32(_lower_kind(state, entry) + 1)]


@inlined
def _lower_kind(state: Replica, entry: np.uint64) -> int:
    """The kind of a node's link, were that node susceptible."""
    return LIVE * state.live[np.uint32(entry)] + state.infected[entry >> np.uint64(32)]
