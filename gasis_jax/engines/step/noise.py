"""Counter-based random numbers.

A number depends on the seed, the word's place in the whole job, the clock and a counter, and on nothing
else. So batching, devices and resuming cannot change it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float32, UInt32

Bits = UInt32[Array, "..."]
Counters = UInt32[np.ndarray | Array, "..."]
Key = UInt32[Array, "2 words"] | Sequence[Array]

# The golden ratio, and the two multipliers of Chris Wellons's public-domain hash lowbias32.
_STRIDE, _FIRST, _SECOND = np.uint32(0x9E3779B9), np.uint32(0x7FEB352D), np.uint32(0x846CA68B)


class Dice(NamedTuple):
    """A stage's key, and a random offset below 2**-31 that fills the gaps between uniform numbers."""

    key: Key
    offset: Float32[Array, " words"]


def counters(numbers: Any) -> Any:
    """The counters for consecutive unsigned `numbers`, which lie far apart. They add as numbers do."""
    return numbers * _STRIDE


def random_bits(counter: Counters, key: Key, skip: int = 0) -> Bits:
    """32 random bits for each counter and word. `skip` moves on by that many numbers."""
    bits = _leading_bits(counter + key[0] + np.uint32(skip * int(_STRIDE) % 2**32), key[1])
    return bits ^ (bits >> 16)


def uniform(counter: Counters, dice: Dice) -> Float32[Array, "..."]:
    """Uniform numbers that stay finely spaced near zero, so that a chance of 1e-12 is still met."""
    return _as_float(_leading_bits(counter + dice.key[0], dice.key[1]) >> 1) * 2.0**-31 + dice.offset


def subkey(key: Key, number: Bits) -> Key:
    """An unrelated key for each `number`. Its halves differ even where those of `key` are equal."""
    return random_bits(counters(number), key), random_bits(counters(number), (~key[1], key[0]))


def dice_for(key: Key, number: Bits) -> Dice:
    key = subkey(key, number)
    return Dice(key, _as_float(key[1] >> 8) * 2.0**-55)


def word_keys(seed: UInt32[Array, "2"], words: UInt32[Array, " words"]) -> UInt32[Array, "2 words"]:
    """Each word's own key. Seeds are often neighbours, so they are hashed twice before use."""
    return jnp.stack(subkey(subkey(subkey(seed[:, None], jnp.uint32(1)), jnp.uint32(2)), words))


def _leading_bits(bits: Any, second_key: Bits) -> Bits:
    """A hash whose high bits are well mixed. A second key enters halfway, so that streams cannot overlap."""
    bits = (bits ^ (bits >> 16)) * _FIRST
    return (bits ^ (bits >> 15) ^ second_key) * _SECOND


def _as_float(bits: Bits) -> Float32[Array, "..."]:
    """By way of a signed integer, which processors convert faster."""
    return bits.astype(jnp.int32).astype(jnp.float32)
