"""The link stage: each link's exact two-state transition, with the nodes held still."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float32, UInt32

from gasis_jax.engines.step import noise, two_state
from gasis_jax.engines.step.lanes import choose, pack, spread, take
from gasis_jax.engines.step.wiring import Wiring

Remainders = UInt32[Array, "6 32 words"]


class Chances(NamedTuple):
    """The chance of a flip for six kinds of link: live SS, SI and II, then broken SS, SI and II.

    Attributes:
        digits: its leading binary digits, last first, each for 32 replicas in a word.
        rest: the next 32 binary digits, as one integer per replica.
    """

    digits: UInt32[Array, "digits 6 words"]
    rest: Remainders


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
    places = lax.iota(jnp.uint32, digits)[:, None, None, None]
    return Chances(
        digits=pack((whole.astype(jnp.uint32) >> places) & 1 == 1),
        rest=((scaled - whole) * 2.0**32).astype(jnp.uint32),
    )


def update_links(
    wiring: Wiring,
    nodes: UInt32[Array, "nodes words"],
    links: UInt32[Array, "links words"],
    remainders: Remainders,
    chances: Chances,
    key: noise.Key,
) -> tuple[UInt32[Array, "links words"], Remainders]:
    """Flip each link of each replica on a random number of its own.

    The number is compared with the chance one binary digit at a time, for 32 replicas at once. The
    digits left out add up from step to step, and when they carry, a tie counts as a flip. So even the
    smallest rate keeps its value.
    """
    remainders = remainders + chances.rest
    flips = _by_kind(wiring, nodes, links, pack(remainders < chances.rest))
    counters = len(chances.digits) * lax.iota(jnp.uint32, len(links))[:, None]
    for place, digits in enumerate(chances.digits):
        digit = _by_kind(wiring, nodes, links, digits)
        drawn_zero = noise.random_bits(counters + place, key)
        flips = (digit & (drawn_zero | flips)) | (drawn_zero & flips)
    return links ^ (flips & wiring.changeable), remainders


def update_links_together(
    wiring: Wiring,
    nodes: UInt32[Array, "nodes words"],
    links: UInt32[Array, "links words"],
    chances: Float32[Array, "6 words"],
    key: noise.Key,
) -> UInt32[Array, "links words"]:
    """As `update_links`, where the replicas of a word share their link rates and random numbers."""
    drawn = noise.uniform(lax.iota(jnp.uint32, len(links))[:, None], key)
    flips = _by_kind(wiring, nodes, links, [spread(drawn < chance) for chance in chances])
    return links ^ (flips & wiring.changeable)


def _by_kind(wiring: Wiring, nodes: Array, links: Array, options: Array | list[Array]) -> Array:
    """For each link and lane, the bit of the option that belongs to its kind."""
    head, tail = take(nodes, wiring.heads), take(nodes, wiring.tails)

    def by_ends(ss: Array, si: Array, ii: Array) -> Array:
        return choose(head ^ tail, si, choose(head, ii, ss))

    return choose(links, by_ends(*options[:3]), by_ends(*options[3:]))
