"""Peak memory of large jobs, and how time grows with replicas, links, duration and the size of the graph.

Run: python benchmarks/scaling.py
"""

import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

from timing import best_costs, cost_of, describe_machine

import gasis_jax as gj

ENGINES: dict[str, dict[str, Any]] = {"step": {"dt": 0.0625}, "exact": {"method": "exact"}}
LARGE_JOBS = [
    ("complete:40", 2**20, "step"),
    ("complete:40", 2**20, "exact"),
    ("barabasi-albert:100000,3", 32, "step"),
    ("barabasi-albert:100000,3", 32, "exact"),
    ("complete:1000", 32, "step"),
    ("complete:1000", 32, "exact"),
]


def sweep(graph: gj.Graph | str, engine: str, replicas: int, duration: float, **more: Any) -> None:
    gj.sweep(
        "ASIS",
        graph,
        tau=1,
        replicas=replicas,
        warmup=0,
        duration=duration,
        progress=False,
        **ENGINES[engine],
        **more,
    )


def peak_memory(graph: str, replicas: int, engine: str) -> tuple[float, float]:
    seconds = cost_of(partial(sweep, graph, engine, replicas, 2)).wall
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    ), seconds


def memory() -> None:
    print("Peak memory of a new process, and its time for 2 time units, with compilation")
    for job in LARGE_JOBS:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            peak, seconds = process.submit(peak_memory, *job).result()
        print(f"  {job[0]:26}{job[1]:10,} replicas  {job[2]:6}{peak / 1e9:6.2f} GB{seconds:7.1f} s")


def tenfold() -> None:
    print("CPU time for ten times as much")
    small, large = (gj.read_graph(f"regular:{n},6") for n in (200, 2000))
    for engine in ENGINES:
        calls = {
            "base": partial(sweep, small, engine, 1024, 10),
            "replicas": partial(sweep, small, engine, 10_240, 10),
            "links": partial(sweep, large, engine, 1024, 10),
            "duration": partial(sweep, small, engine, 1024, 100),
        }
        costs = best_costs(calls)
        base = costs.pop("base").cpu
        print(
            f"  {engine:6}" + "".join(f"{name:>10} {cost.cpu / base:4.1f}x" for name, cost in costs.items())
        )


def cost_of_an_event() -> None:
    """At mean degree 6, events per node do not depend on N. A short run is subtracted, for the set-up."""
    per_node = []
    for n in (10_000, 100_000):
        run = partial(sweep, gj.read_graph(f"regular:{n},6"), "exact", 200_000 // n, threads=1)
        costs = best_costs({"short": partial(run, 2), "long": partial(run, 32)})
        per_node.append(costs["long"].cpu - costs["short"].cpu)
    print(f"An exact event costs {per_node[1] / per_node[0]:.1f} times as much at N = 100,000 as at 10,000")


if __name__ == "__main__":
    print(describe_machine())
    memory()
    tenfold()
    cost_of_an_event()
