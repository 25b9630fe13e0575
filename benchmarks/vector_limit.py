"""How close the step comes on a CPU to the limit that its count of vector operations sets.

The count is by hand, for AVX-512, where a three-input logical operation and a multiply-add are one each.
The machine's rate comes from a long chain of additions and exclusive-ors on data in the first cache.

Run: python benchmarks/vector_limit.py
"""

from functools import partial

import jax
import jax.numpy as jnp
from sweep import DT, DURATION, MEMBERS, N, sweep
from timing import best_costs, describe_machine

LINKS = N * (N - 1) // 2
# In one step of one word of 32 replicas.
OPERATIONS = {
    "links": LINKS * (12 + 12 * (9 + 5 + 1)),  # for each digit: hash, choose by kind, compare
    "neighbour counts": 2 * (2 * LINKS) * 4 * 4,  # twice, each slot, four words of counters
    "nodes": 32 * N * (33 + 38),  # each lane: the trial half step and the whole one
}
ROUNDS, ELEMENTS, PASSES = 32, 4096, 50_000


@partial(jax.jit, compiler_options={"xla_cpu_prefer_vector_width": 512})
def plain_operations(words: jax.Array, constants: jax.Array) -> jax.Array:
    def one_pass(_: jax.Array, words: jax.Array) -> jax.Array:
        for _round in range(ROUNDS):
            words = (words + constants[0]) ^ constants[1]
        return words

    return jax.lax.fori_loop(0, PASSES, one_pass, words)


def main() -> None:
    print(describe_machine())
    words = jnp.arange(ELEMENTS, dtype=jnp.uint32)
    costs = best_costs(
        {
            "step": partial(sweep, dt=DT, threads=1),
            "plain": lambda: plain_operations(words, words[5:7]).block_until_ready(),
        }
    )
    rate = 2 * ROUNDS * ELEMENTS * PASSES / costs["plain"].cpu
    limit = sum(OPERATIONS.values()) * (MEMBERS / 32) * (DURATION / DT) / rate
    for stage, count in OPERATIONS.items():
        print(f"{stage:18}{count / 32:8,.0f} operations per replica and step")
    print(f"At {rate / 1e9:.0f} billion a second, the step takes {costs['step'].cpu / limit:.1f}x its limit.")


if __name__ == "__main__":
    main()
