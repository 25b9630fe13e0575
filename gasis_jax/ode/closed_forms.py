"""Steady states of the line-graph model that symmetry gives in closed form. `ratio` is beta / gamma."""

import math

import numpy as np


def regular_state(degree: int, ratio: float) -> tuple[float, float]:
    """The stable endemic probabilities of a node and of a link, Eq. (A9); zeros if there are none."""
    if degree < 2 or ratio < regular_threshold_bound(degree, 1):
        return 0.0, 0.0
    scale = 2 * degree * (degree - 1) * ratio
    root = math.sqrt(max((degree - 2 - scale) ** 2 - 4 * degree * scale, 0))
    return (1 + (root - degree + 2) / scale) / 2, (1 + (root + degree - 2) / scale) / 2


def star_state(n_nodes: int, ratio: float) -> tuple[float, float, float]:
    """The stable endemic probabilities of the hub, a leaf and a link, Eq. (A20); zeros if there are none."""
    others = n_nodes - 3
    per_link = (n_nodes - 2) * ratio
    both = (n_nodes - 1) * per_link
    roots = np.roots([both * (per_link + others), others**2 + both * (1 - per_link), 2 * others, 1])
    leaves = roots.real[(roots.imag == 0) & (roots.real > 0) & (roots.real < 1)]
    if not leaves.size:
        return 0.0, 0.0, 0.0
    leaf = float(leaves.max())
    hub = (others * leaf + 1) / (per_link * (1 - leaf))
    return hub, leaf, 1 - 1 / (per_link * hub)


def regular_threshold_bound(degree: int, p: float) -> float:
    """Eq. (A7), of which Eqs. (23) and (25) are cases."""
    if degree < 2 or p == 0:
        return math.inf
    if p < 1 / (1 + math.sqrt(2 * (degree - 1) / degree)):
        return (degree + (degree - 2) * p) / (2 * degree * (degree - 1) * p * (1 - p))
    return (1 / math.sqrt(degree) + 1 / math.sqrt(2 * (degree - 1))) ** 2
