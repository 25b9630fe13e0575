"""How well `fit` and `rank_models` recover known rates and rules.

Run: python benchmarks/fit_recovery.py [--parts curves ranking gaps] [--graph complete:30]
"""

import argparse
import time
import warnings
from typing import Any

import numpy as np

import gasis_jax as gj

RATES = {"beta": 0.2, "zeta": 0.8, "xi": 0.5}


def exact_runs(model: str, graph: gj.Graph, **keywords: Any) -> Any:
    return gj.simulate(model, graph, method="exact", seed=1, progress=False, **RATES, **keywords)


def errors(rates: dict[str, float], truth: dict[str, float]) -> str:
    return "".join(f"{rates[name] / value - 1:+9.1%}" for name, value in truth.items())


def curves(graph: gj.Graph) -> None:
    """From the mean curves of 2,000 runs. The first time includes compiling."""
    fixed, times = {"delta": 1.0, "epsilon": 1e-3, "infected": 0.2}, np.linspace(0, 12, 49)
    print(f"{'error in':14}{'beta, zeta, xi: corrected':>27}{'equations alone':>27}{'time':>9}")
    for model in ("ASIS", "ACSIS", "ABN"):
        means = exact_runs(model, graph, times=times, replicas=2000, **fixed).mean("replica")
        table = {"time": times, "prevalence": means.prevalence, "link_density": means.link_density}
        start = time.perf_counter()
        fitted = gj.fit(model, graph, table, free=RATES, **fixed)
        seconds = time.perf_counter() - start
        print(f"{model:14}{errors(fitted.rates, RATES)}{errors(fitted.ode_rates, RATES)}{seconds:7.1f} s")


def ranking(graph: gj.Graph) -> None:
    """From 4 series of 201 snapshots, with all five rates unknown."""
    print(f"{'true model':14}{'first':12}{'second':12}{'its deficit':>12}")
    for model in ("ASIS", "ACSIS", "AID", "ABN", "SCM", "AFND"):
        times = np.linspace(0, 20, 201)
        runs = exact_runs(model, graph, epsilon=0.05, infected=0.5, times=times, replicas=4, snapshots="all")
        table = gj.rank_models(graph, runs)
        print(f"{model:14}{table.index[0]:12}{table.index[1]:12}{table['deficit'].iloc[1]:12,.0f}")


def gaps(graph: gj.Graph) -> None:
    """ASIS from ever sparser snapshots of the same 100 long runs, where little but bias is left."""
    truth, times = RATES | {"delta": 1.0}, np.linspace(0, 40, 401)
    runs = exact_runs("ASIS", graph, epsilon=0.05, infected=0.5, times=times, replicas=100, snapshots="all")
    print(f"{'gap x delta':14}{''.join(f'{name:>9}' for name in truth)}   first")
    for every in (1, 2, 5, 10, 20):
        panel = gj.Panel.from_result(runs.isel(snapshot=slice(None, None, every)))
        fitted, first = gj.fit("ASIS", graph, panel, free=truth, epsilon=0.05), gj.rank_models(graph, panel)
        print(f"{times[every]:<14.2g}{errors(fitted.rates, truth)}   {first.index[0]}")


def main() -> None:
    parts = {part.__name__: part for part in (curves, ranking, gaps)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--graph", default="complete:30")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", gj.GasisWarning)
    for name in arguments.parts:
        parts[name](gj.read_graph(arguments.graph))
        print(flush=True)


if __name__ == "__main__":
    main()
