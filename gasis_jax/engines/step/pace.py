"""How long a step may be."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from gasis_jax.model.graph import Graph
from gasis_jax.model.rules import Model

# The error grows with the square of the step: at this many times the advised one, it is about 0.015.
TOO_COARSE = 2.5


def advised_dt(
    model: Model, graph: Graph, rates: Mapping[str, NDArray[np.float64]], transient: bool
) -> NDArray[np.float64]:
    """For each point, a step whose bias in prevalence and link density is about 0.003 at most.

    The weights are fitted to the error against the exact process near thresholds, where it is largest.
    A stationary average tolerates a large force of infection, because each node's transition is exact.
    A `transient` does not: the step must also follow an outbreak's growth.
    """
    links = (np.outer(rates["zeta"], model.breaking) + np.outer(rates["xi"], model.creation)).max(axis=1)
    growth = _spectral_bound(graph) / 2 if transient else 0.0
    paces = [rates["delta"], rates["epsilon"], links / 2.5, rates["beta"] * max(growth, 0.25)]
    with np.errstate(divide="ignore"):
        return 0.1 / np.hypot.reduce(paces)


def _spectral_bound(graph: Graph) -> float:
    """At least the spectral radius, and equal to it on regular graphs and stars."""
    walks = np.bincount(graph.links.ravel(), graph.degrees[graph.links[:, ::-1].ravel()], graph.n_nodes)
    return float(np.sqrt(walks.max()))
