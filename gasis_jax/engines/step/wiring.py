"""The graph as index arrays, in a size linear in nodes plus links whatever the degrees."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Array, UInt32
from numpy.typing import NDArray

from gasis_jax.engines.step import noise
from gasis_jax.engines.step.lanes import ALL_SET, LANES, NIBBLE_CAPACITY, NIBBLE_ONES
from gasis_jax.model.graph import Graph

Column = UInt32[np.ndarray | Array, "rows 1"]
Slots = UInt32[np.ndarray | Array, "size bundles 1"]

_MOST_EVEN_BUNDLES = 8


class LaneTable(NamedTuple):
    """For each lane: its nodes' random counters, and its word and shift in a count of neighbours."""

    counters: UInt32[np.ndarray | Array, "32 nodes 1"]
    word: UInt32[np.ndarray | Array, "32"]
    shift: UInt32[np.ndarray | Array, "32"]


class Wiring(NamedTuple):
    """Where the step reads. What never changes is worked out here, and not by a kernel at every step.

    Each node's links are dealt into bundles of at most 15 slots, which a 4-bit counter can count. Where
    degrees are alike, all nodes own equally many bundles, and `bundle_owners` is None. Otherwise a hub
    owns many and a leaf one, and their counts are added into counters of `counter_bits` bits.
    """

    heads: Column
    tails: Column
    changeable: Column
    link_counters: Column
    lanes: LaneTable
    slot_links: Slots
    slot_neighbours: Slots
    slot_used: Slots
    bundle_owners: UInt32[np.ndarray | Array, " bundles"] | None
    counter_shifts: UInt32[np.ndarray | Array, " nibbles"]

    @property
    def counter_bits(self) -> int:
        return 4 * len(self.counter_shifts)


def wire(graph: Graph, permanent: NDArray[np.bool_]) -> Wiring:
    degrees = graph.degrees
    size, owned, counter_bits = _bundles(degrees)

    ends = np.argsort(graph.links.ravel(), kind="stable")
    owners = graph.links.ravel()[ends]
    ranks = np.arange(len(ends)) - (np.cumsum(degrees) - degrees)[owners]
    bundles = (np.cumsum(owned) - owned)[owners] + ranks // size

    def in_slots(values: NDArray[np.integer] | int) -> Slots:
        slots = np.zeros((size, owned.sum(), 1), np.uint32)
        slots[ranks % size, bundles, 0] = values
        return slots

    nodes, lanes = np.arange(graph.n_nodes, dtype=np.uint32), np.arange(LANES, dtype=np.uint32)
    return Wiring(
        heads=graph.links[:, :1].astype(np.uint32),
        tails=graph.links[:, 1:].astype(np.uint32),
        changeable=np.where(permanent, 0, ALL_SET).astype(np.uint32)[:, None],
        link_counters=noise.counters(32 * np.arange(graph.n_links, dtype=np.uint32))[:, None],
        lanes=LaneTable(
            noise.counters(LANES * nodes + lanes[:, None])[..., None],
            lanes % counter_bits,
            lanes - lanes % counter_bits,
        ),
        slot_links=in_slots(ends // 2),
        slot_neighbours=in_slots(graph.links.ravel()[ends ^ 1]),
        slot_used=in_slots(NIBBLE_ONES),
        bundle_owners=None if counter_bits == 4 else np.repeat(nodes, owned),
        counter_shifts=np.arange(0, counter_bits, 4, dtype=np.uint32),
    )


def _bundles(degrees: NDArray[np.intp]) -> tuple[int, NDArray[np.intp], int]:
    """The cheapest bundle size, how many bundles each node then owns, and the width of the counters."""
    most = max(int(degrees.max()), 1)
    wide = next(bits for bits in (8, 16, 32) if most < 2**bits)
    options = [(size, np.maximum(-(-degrees // size), 1), wide) for size in range(1, NIBBLE_CAPACITY + 1)]
    if (each := -(-most // NIBBLE_CAPACITY)) <= _MOST_EVEN_BUNDLES:
        options.append((-(-most // each), np.full(len(degrees), each), 4))

    def work(option: tuple[int, NDArray[np.intp], int]) -> float:
        """In units of one slot, as measured on a CPU."""
        size, owned, bits = option
        return owned.sum() * (size + 1.5 * bits) + (bits > 4) * bits * len(degrees)

    return min(options, key=work)
