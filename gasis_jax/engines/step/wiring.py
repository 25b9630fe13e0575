"""The graph as index arrays, in a size linear in nodes plus links whatever the degrees."""

import equinox as eqx
import numpy as np
from jaxtyping import Array, UInt32
from numpy.typing import NDArray

from gasis_jax.engines.step.lanes import ALL_SET, NIBBLE_CAPACITY
from gasis_jax.model.graph import Graph

Column = UInt32[np.ndarray | Array, "n 1"]


class Wiring(eqx.Module):
    """Where the step reads.

    Each node's links are dealt into bundles of equal size, so a hub owns many bundles and a leaf one.
    Slot `s` of bundle `b` is row `s * bundles + b` of the `slot_` arrays.
    """

    heads: Column
    tails: Column
    changeable: Column
    slot_links: Column
    slot_neighbours: Column
    slot_used: Column
    bundle_owners: UInt32[np.ndarray | Array, " bundles"]
    counter_bits: int = eqx.field(static=True)


def wire(graph: Graph, permanent: NDArray[np.bool_]) -> Wiring:
    degrees = graph.degrees
    counter_bits = next(bits for bits in (4, 8, 16, 32) if degrees.max() < 2**bits)
    size = _bundle_size(degrees, counter_bits)
    owned = _bundles_owned(degrees, size)

    ends = np.argsort(graph.links.ravel(), kind="stable")
    owners = graph.links.ravel()[ends]
    ranks = np.arange(len(ends)) - (np.cumsum(degrees) - degrees)[owners]
    slots = ranks % size * owned.sum() + (np.cumsum(owned) - owned)[owners] + ranks // size

    def in_slots(values: NDArray[np.integer] | int) -> Column:
        column = np.zeros((size * owned.sum(), 1), np.uint32)
        column[slots, 0] = values
        return column

    return Wiring(
        heads=graph.links[:, :1].astype(np.uint32),
        tails=graph.links[:, 1:].astype(np.uint32),
        changeable=np.where(permanent, 0, ALL_SET).astype(np.uint32)[:, None],
        slot_links=in_slots(ends // 2),
        slot_neighbours=in_slots(graph.links.ravel()[ends ^ 1]),
        slot_used=in_slots(ALL_SET),
        bundle_owners=np.repeat(np.arange(graph.n_nodes, dtype=np.uint32), owned),
        counter_bits=counter_bits,
    )


def _bundles_owned(degrees: NDArray[np.intp], size: int) -> NDArray[np.intp]:
    return np.maximum(-(-degrees // size), 1)


def _bundle_size(degrees: NDArray[np.intp], counter_bits: int) -> int:
    """The size with the least work: a bundle costs its slots, and then the adding of its counters."""
    if degrees.max() <= NIBBLE_CAPACITY:
        return max(int(degrees.max()), 1)
    sizes = range(1, NIBBLE_CAPACITY + 1)
    return min(sizes, key=lambda size: _bundles_owned(degrees, size).sum() * (size + counter_bits / 2))
