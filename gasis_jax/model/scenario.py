"""Everything about a process but its scalar rates: what all points of a grid have in common."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gasis_jax.model.graph import Graph
from gasis_jax.model.rewiring import Rewiring, SelectiveRewiring
from gasis_jax.model.rules import Model

AnyModel = Model | Rewiring | SelectiveRewiring


@dataclass(frozen=True, eq=False)
class Scenario:
    """A model on a graph, and how it starts.

    Attributes:
        infected: the fraction of nodes, drawn anew for each replica, or a mask over the nodes.
        live: which links are live at first; permanent ones always are.
        permanent: which links never break.
        factors: by a rate's name, the factor on it at each node or link. Equal rates have no entry.
        memory: the exponent with which infection slows since a node's previous infection; 0 for none.
    """

    model: AnyModel
    graph: Graph
    infected: float | NDArray[np.bool_]
    live: NDArray[np.bool_]
    permanent: NDArray[np.bool_]
    factors: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    memory: float = 0.0

    @property
    def n_infected(self) -> int:
        """How many nodes start infected. A fraction above zero means at least one."""
        if isinstance(self.infected, np.ndarray):
            return int(self.infected.sum())
        return max(round(self.infected * self.graph.n_nodes), int(self.infected > 0))
