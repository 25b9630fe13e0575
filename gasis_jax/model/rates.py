"""The five rates of G-ASIS."""

from typing import Any

import equinox as eqx
from jaxtyping import ArrayLike

from gasis_jax.model.checks import non_negative_or_traced

NODE_RATES = ("delta", "epsilon")
LINK_RATES = ("beta", "zeta", "xi")
RATE_NAMES = ("beta", "delta", "epsilon", "zeta", "xi")


class Rates(eqx.Module):
    """Rates for the functions that work under `jit`, `vmap` and `grad`. Each is a number or an array.

    Attributes:
        beta: infection across one live link.
        delta: curing.
        epsilon: self-infection of a susceptible node.
        zeta: link breaking, times the model's breaking rule.
        xi: link creation, times the model's creation rule.

    Unlike in `sweep`, whose default depends on the graph, `epsilon` is zero unless given.
    """

    beta: Any
    delta: Any
    epsilon: Any
    zeta: Any
    xi: Any

    def __init__(
        self,
        *,
        beta: ArrayLike,
        delta: ArrayLike = 1.0,
        epsilon: ArrayLike = 0.0,
        zeta: ArrayLike = 1.0,
        xi: ArrayLike = 1.0,
    ) -> None:
        self.beta = non_negative_or_traced("beta", beta)
        self.delta = non_negative_or_traced("delta", delta)
        self.epsilon = non_negative_or_traced("epsilon", epsilon)
        self.zeta = non_negative_or_traced("zeta", zeta)
        self.xi = non_negative_or_traced("xi", xi)


def default_epsilon(n_nodes: int) -> float:
    """The papers' 0.001 up to their N = 40; beyond it, their 0.04 self-infections per unit time in all."""
    return 0.04 / max(n_nodes, 40)
