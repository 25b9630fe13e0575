"""The link stage: each link's exact two-state transition, with the nodes held still."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float32, UInt32

from gasis_jax.engines.step import noise, two_state
from gasis_jax.engines.step.lanes import lane_numbers, pack, spread, take
from gasis_jax.engines.step.platforms import for_each_row
from gasis_jax.engines.step.wiring import Wiring


class Chances(NamedTuple):
    """The chance of a flip for six kinds of link: live SS, SI and II, then broken SS, SI and II.

    Attributes:
        digits: its leading binary digits, last first, each for 32 replicas in a word, as `_as_terms`.
            They are held twice, for `for_each_row`.
        rest: the next 32 binary digits, as one integer per replica.
    """

    digits: UInt32[Array, "2 digits 6 words"]
    rest: UInt32[Array, "6 32 words"]


def digit_count(n_links: int) -> int:
    """Enough digits that a unit in the last one is worth under a quarter of a flip in the whole graph."""
    return min(max((4 * n_links).bit_length(), 12), 24)


def flip_chances(
    breaking: Float32[Array, "3 ..."], creation: Float32[Array, "3 ..."], dt: Float32[Array, ""]
) -> Float32[Array, "6 ..."]:
    """The chance that each kind of link, with these rates, is in its other state after `dt`."""
    total = (breaking + creation) * dt
    return jnp.concatenate([two_state.flip_chance(rate * dt, total) for rate in (breaking, creation)])


def in_binary(chances: Float32[Array, "6 32 words"], digits: int) -> Chances:
    scaled = jnp.minimum(chances, 1 - 2.0**-24) * 2.0**digits
    whole = jnp.floor(scaled)
    places = lax.iota(jnp.uint32, digits)[:, None, None]
    digits_by_kind = pack((whole[:, None].astype(jnp.uint32) >> places) & 1 == 1)
    return Chances(
        digits=jnp.stack([jnp.stack(_as_terms(digits_by_kind), axis=1)] * 2),
        rest=((scaled - whole) * 2.0**32).astype(jnp.uint32),
    )


def carries(chances: Chances, word_key: noise.Key, clock: UInt32[Array, " words"]) -> list[Array]:
    """Whether the digits left out, which add up with the clock from a random phase, carry just now."""
    phases = noise.random_bits(noise.counters(lane_numbers()), word_key)
    return _as_terms(pack(phases + clock * chances.rest < chances.rest))


def update_links(
    wiring: Wiring,
    nodes: UInt32[Array, "nodes words"],
    links: UInt32[Array, "links words"],
    chances: Chances,
    carried: list[Array],
    dice: noise.Dice,
) -> UInt32[Array, "links words"]:
    """Flip each link of each replica on a random number of its own.

    The number is compared with the chance one binary digit at a time, for 32 replicas at once. When the
    digits left out carry, a tie counts as a flip. So even the smallest rate keeps its value.
    """
    flips = _by_kind(wiring, nodes, links, carried)
    for place, terms in enumerate(for_each_row(chances.digits, wiring.heads)):
        digit = _by_kind(wiring, nodes, links, terms)
        drawn_zero = noise.random_bits(wiring.link_counters, dice.key, skip=place)
        flips = (digit & drawn_zero) | ((digit | drawn_zero) & flips)
    return links ^ (flips & wiring.changeable)


def update_links_together(
    wiring: Wiring,
    nodes: UInt32[Array, "nodes words"],
    links: UInt32[Array, "links words"],
    chances: Float32[Array, "6 words"],
    dice: noise.Dice,
) -> UInt32[Array, "links words"]:
    """As `update_links`, where the replicas of a word share their link rates and random numbers."""
    drawn = noise.uniform(wiring.link_counters, dice)
    flips = _by_kind(wiring, nodes, links, _as_terms([spread(drawn < chance) for chance in chances]))
    return links ^ (flips & wiring.changeable)


def _as_terms(by_kind: Any) -> list[Array]:
    """A bit for each kind, as the terms of an exclusive-or, which compiles better than nested choices."""
    live_ss, live_si, live_ii, broken_ss, broken_si, broken_ii = by_kind
    if_live = [live_ss ^ broken_ss, live_si ^ broken_si, live_ii ^ broken_ii]
    always = [broken_ss, broken_si, broken_ii]
    return [term for ss, si, ii in (always, if_live) for term in (ss, ss ^ si, ss ^ ii)]


def _by_kind(wiring: Wiring, nodes: Array, links: Array, terms: Any) -> Array:
    """For each link and lane, the bit that belongs to its kind."""
    head, tail = take(nodes, wiring.heads), take(nodes, wiring.tails)
    si, ii = head ^ tail, head & tail
    bits = terms[0]
    for applies, term in zip((si, ii, links, links & si, links & ii), terms[1:], strict=True):
        bits ^= applies & term
    return bits
