"""The exact transition of a two-state chain, which serves nodes and links alike.

Over a step, a state with hazard `leaving`, out of `total` in both directions, changes with chance
`leaving / total * (1 - exp(-total))`, and `1 - exp(-total) = growth / (1 + growth)`.
"""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float32

Floats = Float32[Array, "..."]


def flip_chance(leaving: Floats, total: Floats) -> Floats:
    growth = _growth(total)
    return leaving / jnp.where(total > 0, total, 1) * growth / (1 + growth)


def flips(drawn: Floats, leaving: Floats, total: Floats) -> Bool[Array, "..."]:
    """`drawn < flip_chance(leaving, total)`, without dividing."""
    growth = _growth(total)
    return drawn * total * (1 + growth) < leaving * growth


def _growth(total: Floats) -> Floats:
    """exp(total) - 1, as close as the chance needs in float32, in half the operations of XLA's expm1."""
    eighth = jnp.minimum(total, 20) / 8
    series = eighth / 720
    for factorial in (120, 24, 6, 2, 1):
        series = (series + 1 / factorial) * eighth
    for _ in range(3):
        series = series * (series + 2)
    return series
