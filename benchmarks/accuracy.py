"""The CPU time that one point of a sweep needs for a total error of 0.002 in prevalence, bias included.

Each replica warms up for 50 time units and averages over 100. The step's bias is measured against the exact
engine at two coarse steps and fitted as c * dt**2. Cost goes with 1 / dt, so the best step leaves a fifth
of the squared error to the bias. At that step, the spread between replicas says how many a point needs
(at least 8, for an error bar), and a batch of many says what each costs.

Run: python benchmarks/accuracy.py
"""

import warnings
from functools import partial
from typing import Any

import numpy as np
from timing import cost_of, describe_machine

import gasis_jax as gj

TARGET, LEAST_REPLICAS, COARSE = 0.002, 8, np.array([0.25, 0.125])
# By name: the graph, tau, and how many replicas it takes to see the bias.
CASES = {
    "K_40, near the threshold": ("complete:40", 0.12, 32_768),
    "K_40, far above": ("complete:40", 1.0, 2048),
    "sparse, near the threshold": ("regular:500,6", 0.5, 2048),
    "sparse, far above": ("regular:500,6", 2.0, 1024),
}


def measure(graph: gj.Graph, tau: float, replicas: int, **engine: Any) -> tuple[float, float, float]:
    """The mean prevalence, its spread between replicas, and the CPU time of one."""
    run = partial(gj.sweep, "ASIS", graph, tau=tau, replicas=replicas, progress=False, **engine)
    run(warmup=0, duration=8)
    results = []
    cost = cost_of(lambda: results.append(run(warmup=50, duration=100)))
    return results[0].prevalence.item(), results[0].prevalence_se.item() * replicas**0.5, cost.cpu / replicas


def main() -> None:
    print(describe_machine())
    warnings.simplefilter("ignore", gj.GasisWarning)  # the coarse steps are on purpose
    print(f"{'':28}{'prevalence':>10}{'c':>8}{'best dt':>9}  replicas       step      exact  ratio")
    for name, (spec, tau, replicas) in CASES.items():
        run = partial(measure, gj.read_graph(spec), tau, replicas)
        truth, exact_spread, exact_cost = run(method="exact")
        biases = np.array([run(dt=dt)[0] - truth for dt in COARSE])
        curvature = biases @ COARSE**2 / (COARSE**4).sum()
        best = 0.5 / np.ceil(0.5 / min((TARGET / 5**0.5 / abs(curvature)) ** 0.5, COARSE[0]))
        _, spread, cost = run(dt=best)
        needed = max(spread**2 / (TARGET**2 - (curvature * best**2) ** 2), LEAST_REPLICAS)
        step, exact = needed * cost, max(exact_spread**2 / TARGET**2, LEAST_REPLICAS) * exact_cost
        print(
            f"{name:28}{truth:10.3f}{curvature:8.3f}{best:9.3f}{needed:10.0f}"
            f"{step * 1e3:8.1f} ms{exact * 1e3:8.1f} ms{exact / step:7.1f}"
        )


if __name__ == "__main__":
    main()
