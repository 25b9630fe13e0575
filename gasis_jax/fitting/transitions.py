"""The likelihood of a panel: the chance that each node and link changes from one snapshot to the next.

A node is a two-state chain whose force of infection is the mean of that at the two snapshots. A link and
its two ends are an eight-state chain, and the link's change is taken given the ends' states at both
snapshots. So changes that undo each other within a gap are allowed for, and the error is of second order.
Nodes and links with the same chances form a class, so the cost does not grow with the panel.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array
from numpy.typing import NDArray
from scipy import sparse

from gasis_jax.fitting.parameters import Floats
from gasis_jax.model.graph import Graph
from gasis_jax.model.rates import RATE_NAMES, Rates
from gasis_jax.model.rules import Model
from gasis_jax.ode.precision import by_precision, compiled

RULE_ENTRIES = {rule: [f"{rule}_{ends}" for ends in ("ss", "si", "ii")] for rule in ("breaking", "creation")}
CHANGES = ("infections", "cures", "creations", "breaks")
IMPOSSIBLE = 1e-12  # the least chance, so that one change which the model forbids does not hide all else
_SQUARINGS = 8
# The bits of a state of the eight-state chain.
_LIVE, _FIRST, _SECOND = 4, 2, 1


class Classes(NamedTuple):
    """Transitions that are alike. Empty classes pad each part, so that similar panels share compiled code.

    Attributes:
        nodes: rows of the gap, the state before, and the infected neighbours over live links.
        links: rows of the gap, the chain's state before, the ends' after, and each end's other ones.
        trials, changes: how many transitions each class has, and in how many the state changed; nodes first.
    """

    nodes: Any
    links: Any
    trials: Any
    changes: Any


class Transitions(NamedTuple):
    """`trials` and `changes` count by (series and gap, class); `kinds` is each class's place in CHANGES."""

    classes: Classes
    trials: sparse.csr_array
    changes: sparse.csr_array
    kinds: NDArray[np.intp]


def tally(graph: Graph, times: Floats, nodes: NDArray[np.bool_], links: NDArray[np.bool_]) -> Transitions:
    # Gaps that differ only by rounding are one.
    gaps, gap_of = np.unique(np.diff(times).astype(np.float32), return_inverse=True)
    (first, second), levels = graph.links.T, 2 * int(graph.degrees.max()) + 1
    at_first, at_second = (
        sparse.csr_array(
            (np.ones(graph.n_links), (np.arange(graph.n_links), end)), (graph.n_links, graph.n_nodes)
        )
        for end in (first, second)
    )
    node_shape, link_shape = (len(gaps), 2, levels), (len(gaps), 8, 4)
    node_counts, link_counts, others = [], [], np.zeros((2, np.prod(link_shape)))
    for infected, live in zip(nodes, links, strict=True):
        to_first, to_second = (live & infected[:, second]) * 1.0, (live & infected[:, first]) * 1.0
        neighbours = to_first @ at_first + to_second @ at_second
        twice = (neighbours[:-1] + neighbours[1:]).astype(np.intp)
        keys = np.ravel_multi_index((gap_of[:, None], infected[:-1] * 1, twice), node_shape)
        node_counts.append(_counted(keys, infected, node_shape))

        ends = _FIRST * infected[:, first] + _SECOND * infected[:, second]
        keys = np.ravel_multi_index((gap_of[:, None], _LIVE * live[:-1] + ends[:-1], ends[1:]), link_shape)
        link_counts.append(_counted(keys, live, link_shape))
        for total, end, across in zip(others, (first, second), (to_first, to_second), strict=True):
            total += np.bincount(
                keys.ravel(), (twice[:, end] - across[:-1] - across[1:]).ravel() / 2, total.size
            )

    node_keys, node_trials, node_changes = _occupied(node_counts)
    link_keys, link_trials, link_changes = _occupied(link_counts)
    gap, before, twice = np.unravel_index(node_keys, node_shape)
    node_rows = np.array([gaps[gap], before, twice / 2], float)
    gap, state, after = np.unravel_index(link_keys, link_shape)
    exposures = others[:, link_keys] / np.maximum(link_trials.sum(axis=0), 1) * (link_trials.sum(axis=0) > 0)
    link_rows = np.array([gaps[gap], state, after, *exposures], float)
    trials, changes = (
        sparse.hstack(parts, "csr") for parts in ((node_trials, link_trials), (node_changes, link_changes))
    )
    classes = Classes(node_rows, link_rows, trials.sum(axis=0), changes.sum(axis=0))
    return Transitions(classes, trials, changes, np.append(before, 2 + state // _LIVE))


def values_of(model: Model, rates: Rates) -> dict[str, Any]:
    values = {name: getattr(rates, name) for name in RATE_NAMES}
    for rule, names in RULE_ENTRIES.items():
        values |= dict(zip(names, getattr(model, rule) * 1.0, strict=True))
    return values


def chances(values: Mapping[str, Any], classes: Classes) -> Array:
    """The chance of a change in each class."""
    chance = jnp.concatenate([_node_chances(classes.nodes, values), _link_chances(classes.links, values)])
    return IMPOSSIBLE + chance * (1 - by_precision(chance, 2 * IMPOSSIBLE, 1e-6))


@compiled
def log_likelihood(classes: Classes, values: Mapping[str, Any]) -> Array:
    chance = chances(values, classes)
    return jnp.sum(
        classes.changes * jnp.log(chance) + (classes.trials - classes.changes) * jnp.log1p(-chance)
    )


def _counted(keys: NDArray[np.intp], states: NDArray[np.bool_], shape: tuple[int, ...]) -> tuple[Any, Any]:
    """The transitions of one series, and the changes among them, by (gap, key)."""
    rows, size = np.indices(keys.shape)[0], (len(keys), int(np.prod(shape)))
    trials, changes = (
        sparse.csr_array((np.ones(mask.sum()), (rows[mask], keys[mask])), size)
        for mask in (np.ones(keys.shape, bool), states[:-1] != states[1:])
    )
    return trials, changes


def _occupied(counts: list[tuple[Any, Any]]) -> tuple[NDArray[np.intp], Any, Any]:
    """The keys that occur, padded to a power of two, and their counts in all series."""
    trials, changes = (sparse.vstack(parts, "csr") for parts in zip(*counts, strict=True))
    keys = np.unique(trials.indices).astype(np.intp)
    size = max(1 << (len(keys) - 1).bit_length(), 32)
    pick = sparse.csr_array((np.ones(len(keys)), (keys, np.arange(len(keys)))), (trials.shape[1], size))
    return np.pad(keys, (0, size - len(keys))), trials @ pick, changes @ pick


def _node_chances(rows: Array, values: Mapping[str, Any]) -> Array:
    gap, infected, neighbours = rows
    force = values["epsilon"] + values["beta"] * neighbours
    events = (force + values["delta"]) * gap + IMPOSSIBLE
    return jnp.where(infected > 0, values["delta"], force) * gap * -jnp.expm1(-events) / events


def _link_chances(rows: Array, values: Mapping[str, Any]) -> Array:
    gap, before, after, *others = rows
    states = np.arange(8)
    live, first, second = (states & bit > 0 for bit in (_LIVE, _FIRST, _SECOND))
    breaking, creation = (jnp.stack([values[name] for name in names]) for names in RULE_ENTRIES.values())
    ends = first * 1 + second
    flips = {_LIVE: jnp.where(live, values["zeta"] * breaking[ends], values["xi"] * creation[ends])}
    for bit, own, partner, exposure in zip(
        (_FIRST, _SECOND), (first, second), (second, first), others, strict=True
    ):
        force = values["epsilon"] + values["beta"] * (exposure[:, None] + (live & partner))
        flips[bit] = jnp.where(own, values["delta"], force)
    eye = jnp.eye(8)
    generator = sum(rate[..., None] * (eye[states ^ bit] - eye) for bit, rate in flips.items())

    # The exponential less the identity, by Taylor's series and squaring, which keeps small chances accurate.
    small = generator * gap[:, None, None] / 2**_SQUARINGS
    moved = small + _times(small, small / 2 + _times(small, small) / 6)
    moved = lax.fori_loop(0, _SQUARINGS, lambda _, moved: 2 * moved + _times(moved, moved), moved)
    before, row = before.astype(int), jnp.arange(len(gap))
    kept = (before & _LIVE) + after.astype(int)
    stays, flipped = (jnp.maximum((moved + eye)[row, before, end], 0) for end in (kept, kept ^ _LIVE))
    total = stays + flipped
    return flipped / jnp.where(total > 0, total, 1)


def _times(left: Any, right: Any) -> Any:
    """The matrix product, written out: for such small matrices that is faster, and no GPU rounds it."""
    return sum(left[..., k, None] * right[..., k, None, :] for k in range(8))
