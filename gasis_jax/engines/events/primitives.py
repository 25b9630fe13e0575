"""What the event loop is made of: random numbers, and nodes or links kept sorted into groups."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gasis_jax.engines.events.compilation import inlined

Array = NDArray[Any]

# Link kinds: the number of infected ends, plus LIVE if the link is live.
LIVE, LINK_KINDS = 3, 6
SUSCEPTIBLE, INFECTED = 0, 1


class Sorted(NamedTuple):
    """Items sorted into groups: group `g` fills `order[bounds[g]:bounds[g + 1]]`.

    Counting a group, drawing from it and moving an item to the next group all take constant time,
    which is why an event's cost does not grow with the graph. `place` is the inverse of `order`.
    """

    order: Array
    place: Array
    bounds: Array


@inlined
def uniform(stream: Array) -> float:
    """The next number in (0, 1) from SplitMix64 (Steele et al. 2014), whose state is `stream[0]`."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined
def count(things: Sorted, group: int) -> int:
    return np.int64(things.bounds[group + 1]) - np.int64(things.bounds[group])  # type: ignore[return-value]


@inlined
def draw(things: Sorted, group: int, stream: Array) -> int:
    """A uniformly chosen item of a group that has some."""
    return things.order[things.bounds[group] + np.uint32(uniform(stream) * count(things, group))]


@inlined
def cross(things: Sorted, item: int, bound: int, up: bool) -> None:
    """Move `item` across `bounds[bound]`, from the group on one side to that on the other."""
    order, place, bounds = things
    before = bounds[np.uint32(bound)]
    bounds[np.uint32(bound)] = before - 1 if up else before + 1
    target, source = np.uint32(before - up), place[item]
    other = order[target]
    order[source], place[other] = other, source
    order[target], place[item] = item, target
