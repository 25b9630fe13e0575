"""The choices that differ between a CPU and a GPU. Both ways give the same bits.

A CPU wants short loops over arrays that stay in its cache, and pays dearly for XLA's reductions. A GPU
pays for every kernel launched, and XLA makes one kernel of a reduction with all that feeds it.
"""

from collections.abc import Callable
from functools import reduce
from operator import add
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, UInt32

from gasis_jax.engines.step.lanes import LANES

_Result = TypeVar("_Result")


def pack_each(flag: Callable[..., Bool[Array, "n words"]], *by_lane: Any, like: Array) -> Array:
    """Words whose bit `lane` is `flag(lane, ...)`, given that lane's row of each pytree in `by_lane`."""

    def bit(lane: Array, *rows: Any) -> Array:
        return flag(lane, *rows).astype(jnp.uint32) << lane

    def add_lane(lane: Array, words: Array) -> Array:
        return words | bit(
            lane, *jax.tree.map(lambda x: lax.dynamic_index_in_dim(x, lane, 0, False), by_lane)
        )

    return lax.platform_dependent(
        cpu=lambda: lax.fori_loop(jnp.uint32(0), jnp.uint32(LANES), add_lane, jnp.zeros_like(like)),
        default=lambda: _at_once(bit, lax.iota(jnp.uint32, LANES), *by_lane),
    )


def add_up(term: Callable[..., UInt32[Array, "..."]], *columns: Any) -> UInt32[Array, "..."]:
    """The sum of `term` over the leading axis of its arguments."""
    return lax.platform_dependent(
        cpu=lambda: stored(lambda: reduce(add, map(term, *columns)), columns[0]),
        default=lambda: _at_once(term, *columns),
    )


def stored(compute: Callable[[], _Result], beside: UInt32[ArrayLike, "..."]) -> _Result:
    """`compute()`, done once, where XLA on a CPU would redo it inside every loop that reads it.

    Older releases ignore an optimisation barrier, but none can see that this condition always holds.
    `beside` is any input that every device has a copy of.
    """

    def behind_a_branch() -> _Result:
        always = jnp.ravel(beside)[0] | 1 != 0
        return lax.cond(always, compute, lambda: jax.tree.map(jnp.zeros_like, jax.eval_shape(compute)))

    return lax.platform_dependent(cpu=behind_a_branch, default=compute)


def for_each_row(twice: UInt32[Array, "2 a b words"], rows: UInt32[ArrayLike, "n 1"]) -> list[list[Array]]:
    """The entries of a table that is held `twice`, each broadcast to `(n, words)`. Any `rows` will do.

    On a GPU, each entry sliced from a table would get a kernel of its own. If every row seems to choose
    between two tables, the entries are too large to store, and so they are read where they are used.
    """

    def looked_up() -> list[list[Array]]:
        axes = lax.GatherDimensionNumbers((0, 1, 3), collapsed_slice_dims=(0,), start_index_map=(0,))
        return [
            list(entries) for entries in lax.gather(twice, rows, axes, (1, *twice.shape[1:]), mode="clip")
        ]

    def broadcast() -> list[list[Array]]:
        shape = (jnp.shape(rows)[0], twice.shape[-1])
        return [[jnp.broadcast_to(entry, shape) for entry in entries] for entries in twice[0]]

    return lax.platform_dependent(cpu=broadcast, default=looked_up)


def _at_once(term: Callable[..., Array], *columns: Any) -> Array:
    return jax.vmap(term)(*columns).sum(0, dtype=jnp.uint32)
