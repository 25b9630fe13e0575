"""The compiled programs that drive the scheme. Every route through them gives the same bits."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int32, UInt32

from gasis_jax.engines.step import scheme
from gasis_jax.engines.step.lanes import LANES, by_lane, by_replica, pack, unpack
from gasis_jax.engines.step.links import digit_count
from gasis_jax.engines.step.scheme import LinkChances, NodeHazards, Tables, Words
from gasis_jax.engines.step.wiring import Wiring
from gasis_jax.model.rules import Model

MOST_TICKS = 64
STEPS_PER_LAUNCH = 7  # the usual tick has eight steps, and its last differs from the others

# Batches run on threads of their own, so XLA need not split each small kernel across the cores.
_CPU_OPTIONS = {"xla_cpu_prefer_vector_width": 512, "xla_disable_hlo_passes": "cpu-parallel-task-assigner"}

Counts = Int32[np.ndarray, "ticks 2 replicas"]
Driver = Callable[[Wiring, Words, Tables, int, int], tuple[Words, Counts]]

start = jax.jit(scheme.start)


@partial(jax.jit, static_argnames=("n_links", "together"))
def tabulate(model: Model, rates: Mapping[str, Array], dt: Any, n_links: int, together: bool) -> Tables:
    lane_rates = scheme.lane_rates(model, rates, words=len(rates["beta"]) // LANES)
    return scheme.tabulate(lane_rates, dt, n_links, together)


@jax.jit
def packed(flags: Bool[Array, "replicas rows"]) -> UInt32[Array, "rows words"]:
    return pack(by_lane(flags.T, len(flags) // LANES))


@jax.jit
def unpacked(words: UInt32[Array, "rows words"]) -> Bool[Array, "replicas rows"]:
    return by_replica(unpack(words)).T


def drive_in_one_program(
    wiring: Wiring, words: Words, tables: Tables, n_steps: int, n_ticks: int
) -> tuple[Words, Counts]:
    """Take `n_ticks` times `n_steps` steps, with a census after each tick. For CPUs, whose loops are free."""
    words, counts = _ticks(wiring, words, tables, n_steps, n_ticks)
    return words, np.asarray(counts)[:n_ticks]


def drive_in_fixed_launches(
    wiring: Wiring, words: Words, tables: Tables, n_steps: int, n_ticks: int
) -> tuple[Words, Counts]:
    """The same for GPUs, where a loop of unknown length would make the host wait at every step."""
    blocks, singles = divmod(n_steps - 1, STEPS_PER_LAUNCH)
    counts = []
    for _ in range(n_ticks):
        words = _link_stage(wiring, words, tables.half)
        for length in [STEPS_PER_LAUNCH] * blocks + [1] * singles:
            words = fixed_steps(wiring, words, tables.hazards, tables.whole, length)
        words = fixed_steps(wiring, words, tables.hazards, tables.half, 1)
        counts.append(_census(words))
    return words, np.stack(jax.device_get(counts))


@partial(jax.jit, static_argnames="length")
def fixed_steps(
    wiring: Wiring, words: Words, hazards: NodeHazards, chances: LinkChances, length: int
) -> Words:
    """XLA launches a kernel for every small sum that a large kernel reads. So the turns are derived before
    the loop, and each step fetches the next one's turn in one go.
    """
    clocks = words.clock + lax.iota(jnp.uint32, length + 1)[:, None]
    parts, structure = jax.tree.flatten(
        jax.vmap(lambda clock: scheme.turn_of(wiring, words._replace(clock=clock), chances))(clocks)
    )
    turns = jnp.stack([part.view(jnp.uint32) for part in parts], axis=1)

    def turn(rows: Array) -> scheme.Turn:
        return jax.tree.unflatten(
            structure, [row.view(part.dtype) for row, part in zip(rows, parts, strict=True)]
        )

    def step(carried: tuple[Words, scheme.Turn], next_rows: Array) -> tuple[tuple[Words, scheme.Turn], None]:
        after = scheme.node_and_link_stage(wiring, carried[0], hazards, chances, carried[1])
        return (after._replace(clock=words.clock), turn(next_rows)), None

    (after, _), _ = lax.scan(step, (words, turn(turns[0])), lax.optimization_barrier(turns[1:]))
    return after._replace(clock=clocks[-1])


def bytes_per_word(wiring: Wiring, n_nodes: int) -> int:
    """The device memory that stepping 32 replicas takes, in arguments, results and temporaries."""
    n_links, bundles, bits = len(wiring.heads), wiring.slot_links.shape[1], wiring.counter_bits
    state = n_nodes + n_links + 3
    tables = 6 * LANES + 2 * 6 * (LANES + 2 * digit_count(n_links))
    temporaries = n_links + 4 * bundles + (bits > 4) * bits * (bundles + n_nodes)
    return 4 * (2 * state + tables + temporaries)


@jax.jit
def _census(words: Words) -> Int32[Array, "2 replicas"]:
    return by_replica(scheme.census(words))


_link_stage = jax.jit(scheme.link_stage)


@partial(jax.jit, compiler_options=_CPU_OPTIONS)
def _ticks(wiring: Wiring, words: Words, tables: Tables, n_steps: Any, n_ticks: Any) -> tuple[Words, Array]:
    def tick(number: Array, carried: tuple[Words, Array]) -> tuple[Words, Array]:
        words = scheme.take_steps(wiring, carried[0], tables, n_steps)
        return words, carried[1].at[number].set(_census(words))

    counts = jnp.zeros((MOST_TICKS, 2, LANES * len(words.clock)), jnp.int32)
    return lax.fori_loop(0, n_ticks, tick, (words, counts))
