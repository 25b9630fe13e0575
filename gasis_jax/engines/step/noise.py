"""Counter-based random numbers.

A number depends on the seed, the word's place in the whole job, the clock and a counter, and on nothing
else. So batching, devices and resuming cannot change it.
"""

from collections.abc import Sequence

import jax.numpy as jnp
from jaxtyping import Array, Float32, UInt32

Key = UInt32[Array, "2 words"]

# The golden ratio, and the two multipliers of Chris Wellons's public-domain hash lowbias32.
_STRIDE, _FIRST, _SECOND = 0x9E3779B9, 0x7FEB352D, 0x846CA68B


def random_bits(counter: UInt32[Array, "..."], key: Key | Sequence[Array]) -> UInt32[Array, "..."]:
    """32 random bits for each counter and word. The key enters twice, so that streams cannot overlap."""
    bits = counter * jnp.uint32(_STRIDE) + key[0]
    bits = (bits ^ (bits >> 16)) * jnp.uint32(_FIRST)
    bits = (bits ^ (bits >> 15) ^ key[1]) * jnp.uint32(_SECOND)
    return bits ^ (bits >> 16)


def uniform(counter: UInt32[Array, "..."], key: Key) -> Float32[Array, "..."]:
    """Uniform numbers that stay finely spaced near zero, so that a chance of 1e-12 is still met."""
    whole = (random_bits(counter, key) >> 1).astype(jnp.int32).astype(jnp.float32)
    fraction = (key[1] >> 8).astype(jnp.int32).astype(jnp.float32) * 2.0**-24
    return (whole + fraction) * 2.0**-31


def subkey(key: Key, number: UInt32[Array, "..."]) -> Key:
    """An unrelated key for each `number`."""
    return random_bits(number, (key, ~key[::-1]))


def word_keys(seed: UInt32[Array, "2"], words: UInt32[Array, " words"]) -> Key:
    """Each word's own key. Seeds are often neighbours, so they are hashed twice before use."""
    key = seed[:, None]
    for number in (1, 2):
        key = subkey(key, jnp.uint32(number))
    return subkey(key, words)
