"""How values pass between nodes and links: on a given graph, or on one whose nodes are all alike."""

from typing import Any, ClassVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from gasis_jax.model.graph import Graph


class Network(eqx.Module):
    """A graph, as the first and the second end of each link."""

    first: Any
    second: Any
    n_nodes: int = eqx.field(static=True)

    def __init__(self, graph: Graph) -> None:
        self.first, self.second = np.ascontiguousarray(graph.links.T)
        self.n_nodes = graph.n_nodes

    @property
    def n_links(self) -> int:
        return len(self.first)

    def at_ends(self, nodes: Array) -> tuple[Array, Array]:
        """The nodes' values at the first and at the second end of each link."""
        return (
            nodes.at[self.first].get(mode="promise_in_bounds", wrap_negative_indices=False),
            nodes.at[self.second].get(mode="promise_in_bounds", wrap_negative_indices=False),
        )

    def sum_at_nodes(self, to_first: Array, to_second: Array) -> Array:
        """For each node, the sum of what its links hand to it."""
        total = jnp.zeros(self.n_nodes, to_first.dtype)
        for ends, values in ((self.first, to_first), (self.second, to_second)):
            total = total.at[ends].add(values, mode="promise_in_bounds", wrap_negative_indices=False)
        return total


class Regular(eqx.Module):
    """A graph in which one node and one link stand for all."""

    degree: Any
    n_nodes: ClassVar[int] = 1
    n_links: ClassVar[int] = 1

    def at_ends(self, nodes: Array) -> tuple[Array, Array]:
        return nodes, nodes

    def sum_at_nodes(self, to_first: Array, to_second: Array) -> Array:
        return self.degree * (to_first + to_second) / 2


Substrate = Network | Regular


def mean(values: Array) -> Array:
    """The mean, which is zero for a graph without links."""
    return values.sum() / max(values.size, 1)
