"""Topology of many snapshots at once.

The device does the work that grows with the links, in integers, so that it is exact on any hardware.
What is left for the host grows with the nodes alone.
"""

import threading
from collections.abc import Collection
from contextlib import nullcontext
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int32
from numpy.typing import NDArray

SCALARS = (
    "connected",
    "components",
    "largest_component",
    "assortativity",
    "modularity",
    "ss_fraction",
    "si_fraction",
    "ii_fraction",
)
VECTORS = {
    "degree_distribution_s": "degree",
    "degree_distribution_i": "degree",
    "infection_probability": "node",
}
METRICS = (*SCALARS, *VECTORS)
_OF_COMPONENTS = {"connected", "components", "largest_component"}
_IN_BOUNDS = "promise_in_bounds"
# Devices ask each other whether all components are found. Two threads asking at once could deadlock.
_DEVICES_CONFER = threading.Lock()

# A metric's value is total / weight. A weight of zero means that it is undefined.
Ratio = tuple[NDArray[Any], NDArray[Any]]


class NodeSummary(NamedTuple):
    """For each node: its live links, their other ends' degrees and infections, and its component's root."""

    degree: Int32[Array, "replicas nodes"]
    neighbour_degrees: Int32[Array, "replicas nodes"]
    infected_neighbours: Int32[Array, "replicas nodes"]
    root: Int32[Array, "replicas nodes"]


@partial(jax.jit, static_argnames="components")
def summarise(
    infected: Bool[Array, "replicas nodes"],
    live: Bool[Array, "replicas links"],
    ends: Int32[Array, "#replicas links 2"],
    components: bool,
) -> NodeSummary:
    """`ends` lacks the replica axis where all replicas have the same substrate."""
    on_substrate = partial(_summarise_on_substrate, components=components)
    if ends.ndim == 2:
        return jax.tree.map(jnp.transpose, on_substrate(infected.T, live.T, ends))
    return jax.tree.map(
        lambda part: part[..., 0], jax.vmap(on_substrate)(infected[..., None], live[..., None], ends)
    )


def measure(
    infected: Any, live: Any, ends: Any, metrics: Collection[str], n_degrees: int
) -> dict[str, Ratio]:
    """The `metrics` of each replica, with degree distributions over `n_degrees` values."""
    is_spread = isinstance(live, jax.Array) and len(live.devices()) > 1
    with _DEVICES_CONFER if is_spread else nullcontext():
        summary = summarise(infected, live, ends, components=not _OF_COMPONENTS.isdisjoint(metrics))
        degree, neighbour_degrees, infected_neighbours, root = (np.asarray(x, np.int64) for x in summary)
    infected = np.asarray(infected)
    replicas, n_nodes = infected.shape
    always, substrate = np.ones(replicas, np.int64), np.full(replicas, live.shape[1])
    sizes = _histogram(root, np.ones_like(infected), n_nodes)
    n_components = (sizes > 0).sum(1)
    ii, si = (infected_neighbours * infected).sum(1) // 2, (infected_neighbours * ~infected).sum(1)
    ss = degree.sum(1) // 2 - si - ii

    ratios = {
        "connected": lambda: (n_components == 1, always),
        "components": lambda: (n_components, always),
        "largest_component": lambda: (sizes.max(1) / n_nodes, always),
        "assortativity": lambda: _assortativity(degree, neighbour_degrees),
        "modularity": lambda: _modularity(ss, si, ii),
        "ss_fraction": lambda: (ss, substrate),
        "si_fraction": lambda: (si, substrate),
        "ii_fraction": lambda: (ii, substrate),
        "degree_distribution_s": lambda: (_histogram(degree, ~infected, n_degrees), (~infected).sum(1)),
        "degree_distribution_i": lambda: (_histogram(degree, infected, n_degrees), infected.sum(1)),
        "infection_probability": lambda: (infected, always),
    }
    return {metric: ratios[metric]() for metric in metrics}


def _summarise_on_substrate(infected: Array, live: Array, ends: Array, components: bool) -> NodeSummary:
    """Replicas lie on the last axis here, so that each link moves a whole row of them."""
    heads, tails = ends.T
    nodes, replicas = (lax.broadcasted_iota(jnp.int32, infected.shape, axis) for axis in (0, 1))

    def over_neighbours(values: Array) -> Array:
        totals = jnp.zeros_like(nodes).at[heads].add(jnp.where(live, values[tails], 0), mode=_IN_BOUNDS)
        return totals.at[tails].add(jnp.where(live, values[heads], 0), mode=_IN_BOUNDS)

    def merge(roots: tuple[Array, Array]) -> tuple[Array, Array]:
        """Hook each tree onto the lowest root beside it, then halve the paths: about log N rounds."""
        root = roots[0]
        lower = jnp.where(live, jnp.minimum(root[heads], root[tails]), len(nodes))
        lowest = root.at[heads].min(lower, mode=_IN_BOUNDS).at[tails].min(lower, mode=_IN_BOUNDS)
        hooked = lowest.at[root, replicas].min(lowest, mode=_IN_BOUNDS)
        return hooked[hooked, replicas], root

    degree, root = over_neighbours(jnp.ones_like(nodes)), nodes
    if components:
        root = lax.while_loop(lambda roots: (roots[0] != roots[1]).any(), merge, (nodes, nodes - 1))[0]
    return NodeSummary(degree, over_neighbours(degree), over_neighbours(infected.astype(jnp.int32)), root)


def _histogram(values: NDArray[np.int64], counted: NDArray[np.bool_], bins: int) -> NDArray[np.intp]:
    flat = values + bins * np.arange(len(values))[:, None]
    return np.bincount(flat[counted], minlength=bins * len(values)).reshape(len(values), bins)


def _assortativity(degree: NDArray[np.int64], neighbour_degrees: NDArray[np.int64]) -> Ratio:
    """Pearson's correlation of the degrees at the two ends of a link; undefined if they are all equal."""
    defined = ((degree > 0) & (degree < degree.max(1, keepdims=True))).any(1)
    mean = (degree**2).sum(1, keepdims=True) / np.maximum(degree.sum(1, keepdims=True), 1)
    covariance = ((degree - mean) * (neighbour_degrees - degree * mean)).sum(1)
    variance = (degree * (degree - mean) ** 2).sum(1)
    return np.divide(covariance, variance, out=np.zeros(len(degree)), where=defined), defined


def _modularity(ss: NDArray[np.int64], si: NDArray[np.int64], ii: NDArray[np.int64]) -> Ratio:
    """Newman's modularity of the split into susceptible and infected nodes; undefined without links."""
    links = ss + si + ii
    return (4 * ss * ii - si**2) / np.maximum(2 * links**2, 1), links > 0
