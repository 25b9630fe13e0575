"""The exact transition of a two-state chain, which serves nodes and links alike.

Over a step, a state with hazard `leaving`, out of `total` in both directions, changes with chance
`leaving / total * (1 - exp(-total))`. With `growth = (exp(total) - 1) / total`, that is
`leaving * growth / (1 + total * growth)`.
"""

from collections.abc import Sequence

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float32

Floats = Float32[Array, "..."]

# Polynomials for `growth`. The first is a minimax fit of the chance, whose relative error stays below
# 3e-5 for every total, in a third of the operations of XLA's expm1. The second is its Taylor series.
CLOSE = (1, 1 / 2, 0.1647082, 0.04977858, -0.002916704, 0.008226121, -0.001708503, 0.0002371348)
ROUGH = (1, 1 / 2, 1 / 6)


def flip_chance(leaving: Floats, total: Floats) -> Floats:
    return -jnp.expm1(-total) * leaving / jnp.where(total > 0, total, 1)


def flips(drawn: Floats, leaving: Floats, total: Floats, polynomial: Sequence[float]) -> Bool[Array, "..."]:
    """`drawn < flip_chance(leaving, total)`, without dividing. An overflow to infinity does no harm."""
    growth = polynomial[-1] * total + polynomial[-2]
    for coefficient in polynomial[-3::-1]:
        growth = growth * total + coefficient
    return drawn < (leaving - drawn * total) * growth
