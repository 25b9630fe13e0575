"""Words of 32 replicas. The word axis is always the last, so that every loop over it vectorises."""

from functools import reduce
from operator import add

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Int32, Shaped, UInt32

LANES = 32
ALL_SET = 0xFFFFFFFF
NIBBLE_CAPACITY, NIBBLE_ONES = 15, 0x11111111

_ROWS = lax.GatherDimensionNumbers(offset_dims=(1,), collapsed_slice_dims=(0,), start_index_map=(0,))


def lane_numbers() -> UInt32[Array, "32 1"]:
    return lax.iota(jnp.uint32, LANES)[:, None]


def by_lane(values: Shaped[ArrayLike, "*rows replicas"], words: int) -> Shaped[Array, "*rows 32 words"]:
    """One value per replica, or one for all, laid out by lane. Spare lanes get zero."""
    values = jnp.asarray(values)
    if values.ndim == 0:
        return jnp.broadcast_to(values, (LANES, words))
    spare = [(0, 0)] * (values.ndim - 1) + [(0, LANES * words - values.shape[-1])]
    return jnp.pad(values, spare).reshape(*values.shape[:-1], words, LANES).swapaxes(-1, -2)


def by_replica(values: Shaped[Array, "*rows 32 words"]) -> Shaped[Array, "*rows replicas"]:
    return values.swapaxes(-1, -2).reshape(*values.shape[:-2], LANES * values.shape[-1])


def pack(flags: Bool[Array, "*rows 32 words"]) -> UInt32[Array, "*rows words"]:
    return (flags.astype(jnp.uint32) << lane_numbers()).sum(-2, dtype=jnp.uint32)


def unpack(words: UInt32[Array, "*rows words"]) -> Bool[Array, "*rows 32 words"]:
    return (words[..., None, :] >> lane_numbers()) & 1 == 1


def spread(flags: Bool[ArrayLike, "*shape"]) -> UInt32[Array, "*shape"]:
    """Each flag copied to all lanes of a word."""
    return jnp.where(flags, jnp.uint32(ALL_SET), jnp.uint32(0))


def take(words: UInt32[Array, "n words"], rows: UInt32[ArrayLike, "k 1"]) -> UInt32[Array, "k words"]:
    """`words[rows]`, without the wrapping and reshaping of indices that would recur at each step."""
    return lax.gather(words, rows, _ROWS, (1, words.shape[1]), mode="promise_in_bounds")


def as_nibbles(words: UInt32[Array, "n #4 words"], ones: ArrayLike) -> UInt32[Array, "n 4 words"]:
    """Each lane as a 4-bit counter, so that 15 can be added. `ones` is NIBBLE_ONES, or 0 to count nothing.

    Word `p` of `bits` words of `bits`-bit counters holds lanes `p`, `p + bits`, `p + 2 * bits`...
    """
    return (words >> lax.iota(jnp.uint32, 4)[:, None]) & ones


def widen(
    nibbles: UInt32[Array, "n 4 words"], shifts: UInt32[ArrayLike, " k"]
) -> UInt32[Array, "n 4*k words"]:
    """The same counts in counters of `4 * k` bits, given the `shifts` 0, 4, 8... that reach their nibbles."""
    bits = 4 * jnp.size(shifts)
    lowest_nibbles = jnp.uint32(sum(15 << start for start in range(0, LANES, bits)))
    widened = (nibbles[:, None] >> jnp.reshape(shifts, (-1, 1, 1))) & lowest_nibbles
    return widened.reshape(len(nibbles), bits, nibbles.shape[-1])


def count_set(words: UInt32[Array, "n words"]) -> Int32[Array, "32 words"]:
    """In how many rows each lane is set."""
    groups = -(-len(words) // NIBBLE_CAPACITY)
    padded = jnp.pad(words, ((0, groups * NIBBLE_CAPACITY - len(words)), (0, 0)))
    terms = padded.reshape(NIBBLE_CAPACITY, groups, 1, words.shape[1])
    # XLA's CPU reductions over a leading axis are several times slower than these plain additions.
    nibbles = reduce(add, [as_nibbles(term, jnp.uint32(NIBBLE_ONES)) for term in terms])
    return widen(nibbles, 4 * lax.iota(jnp.uint32, 8)).sum(0, dtype=jnp.uint32).astype(jnp.int32)
