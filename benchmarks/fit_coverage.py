"""How often the 95% intervals of `fit` cover the true rates, for each kind of data.

Run: python benchmarks/fit_coverage.py [--sets 100] [--kinds "single run" counts]
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import gasis_jax as gj

GRAPH = gj.read_graph("complete:16")
TIMES = np.linspace(0, 12, 37)
RATES = {"beta": 0.5, "zeta": 0.8, "xi": 0.5}
FIXED = {"delta": 1.0, "epsilon": 0.02}
START = 0.5
EFFORT = {"replicas": 400, "starts": 3}  # less than by default, to make hundreds of fits affordable

# From a seed to a fit of fresh data, and the true values of what it fitted.
Trial = Callable[[int], tuple[gj.Fit, dict[str, float]]]


def exact_runs(model: Any, graph: Any, seed: int, **keywords: Any) -> Any:
    return gj.simulate(model, graph, infected=START, seed=seed, method="exact", progress=False, **keywords)


def curves(
    seed: int, runs: int = 1, series: int = 1, noise: float = 0.0, tested: int = 0
) -> tuple[gj.Fit, dict[str, float]]:
    """The fit is told neither the number of runs nor the noise."""
    rng = np.random.default_rng(seed)
    result = exact_runs("ASIS", GRAPH, seed, times=TIMES, replicas=runs * series, **RATES, **FIXED)
    table = {"time": np.tile(TIMES, series), "series": np.repeat(np.arange(series), len(TIMES))}
    for name in ("prevalence", "link_density"):
        means = result[name].values.reshape(runs, -1).mean(axis=0)
        table[name] = np.clip(rng.normal(means, noise), 0, 1)
    if tested:
        table["positives"] = rng.binomial(tested, table.pop("prevalence"))
        table["tested"] = np.full(len(table["time"]), tested)
    return gj.fit("ASIS", GRAPH, table, free=RATES, infected=START, seed=seed, **FIXED, **EFFORT), RATES


def rewiring(seed: int) -> tuple[gj.Fit, dict[str, float]]:
    model, graph, truth = gj.SelectiveRewiring(1.0), "regular:40,degree=4", {"beta": 1.2, "delta": 1.0}
    times = TIMES / 3
    result = exact_runs(model, graph, seed, times=times, replicas=10, **truth)
    table = {"time": times, "prevalence": result.prevalence_mean.values}
    return gj.fit(model, graph, table, free=truth, infected=START, seed=seed, **EFFORT), truth


def line_graph(seed: int) -> tuple[gj.Fit, dict[str, float]]:
    graph, truth = "star:6", {"beta": 1.5, "gamma": 1.0, "reinforcement": 0.6}
    path, rng = gj.linegraph.trajectory(graph, TIMES / 2, p=0.25, **truth), np.random.default_rng(seed)
    table = {name: rng.normal(getattr(path, name), 0.01) for name in ("prevalence", "link_density")}
    return gj.fit(
        "linegraph", graph, table | {"time": TIMES / 2}, free=truth, p=0.25, seed=seed, **EFFORT
    ), truth


def panel(seed: int) -> tuple[gj.Fit, dict[str, float]]:
    truth = RATES | {"delta": 1.0}
    times = np.linspace(0, 20, 201)
    result = exact_runs("ASIS", GRAPH, seed, times=times, replicas=1, snapshots="all", **RATES, **FIXED)
    return gj.fit("ASIS", GRAPH, result, free=truth, epsilon=FIXED["epsilon"]), truth


KINDS: dict[str, Trial] = {
    "single run": curves,
    "single noisy run": partial(curves, noise=0.03),
    "counts": partial(curves, tested=50),
    "three series": partial(curves, series=3, noise=0.02),
    "mean of 50 runs": partial(curves, runs=50),
    "rewiring": rewiring,
    "line graph": line_graph,
    "panel": panel,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=100)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", gj.GasisWarning)

    print(f"{'data':18}{'rate':15}{'covered':>8}{'median error':>14}{'median high/low':>17}")
    for kind in arguments.kinds:
        # Every data set counts, also one whose epidemic died out or whose fit warned.
        fits, (truth, *_) = zip(*map(KINDS[kind], range(arguments.sets)), strict=True)
        for name, value in truth.items():
            low, high = np.array([fitted.intervals[name] for fitted in fits]).T
            error = np.median([fitted.rates[name] for fitted in fits]) / value - 1
            covered, width = np.mean((low <= value) & (value <= high)), 1 / np.median(low / high)
            print(f"{kind:18}{name:15}{covered:8.0%}{error:+14.1%}{width:17.2f}")
        warned, unsettled = sum(bool(each.notes) for each in fits), sum(not each.converged for each in fits)
        print(f"{'':18}{warned} of {len(fits)} warned, {unsettled} did not converge", flush=True)


if __name__ == "__main__":
    main()
