"""Both engines beside EoN, on static SIS and on ASIS. It needs the `benchmarks` extra.

EoN has no adaptive links, so for ASIS each link becomes an extra node of `Gillespie_complex_contagion`.
In EoN 2.0 that function's sampler costs O(n) a draw, so its ratio grows with the graph, and says more
about this use of EoN than about EoN.

Run: python benchmarks/eon.py
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import EoN
import networkx as nx
import numpy as np
from timing import cost_of, describe_machine

import gasis_jax as gj

DURATION = 20


def static_sis(network: nx.Graph, tau: float) -> float:
    infected = EoN.fast_SIS(network, tau, 1.0, initial_infecteds=list(network), tmax=DURATION)[2]
    return infected[-1] / len(network)


def asis(network: nx.Graph, tau: float) -> float:
    """Each link is one more node, "live" or "broken", joined to its two ends. zeta = xi = delta = 1."""
    ends = dict(enumerate(network.edges, start=len(network)))
    joined = nx.Graph((link, end) for link, pair in ends.items() for end in pair)

    def rate(_: nx.Graph, item: int, status: dict[int, str], __: Any) -> float:
        if status[item] == "I":
            return 1.0
        if status[item] == "S":
            live = (link for link in joined[item] if status[link] == "live")
            return tau * sum(status[sum(ends[link]) - item] == "I" for link in live)
        infected_ends = sum(status[end] == "I" for end in ends[item])
        return float(infected_ends == (1 if status[item] == "live" else 0))

    def change(_: nx.Graph, item: int, status: dict[int, str], __: Any) -> str:
        return {"S": "I", "I": "S", "live": "broken", "broken": "live"}[status[item]]

    def affected(_: nx.Graph, item: int, *__: Any) -> list[int]:
        return [*joined[item], *network.adj.get(item, ())]

    start = {item: "live" if item in ends else "I" for item in joined}
    infected = EoN.Gillespie_complex_contagion(joined, rate, change, affected, start, ["I"], tmax=DURATION)[1]
    return infected[-1] / len(network)


def compare(model: str, spec: str, tau: float, by_eon: Callable[[nx.Graph, float], float]) -> None:
    graph, finals = gj.read_graph(spec), list[float]()
    network = graph.to_networkx()
    theirs = cost_of(lambda: finals.extend(by_eon(network, tau) for _ in range(20))).cpu / 20
    print(f"{model} on {spec}, tau = {tau}: CPU time a replica, and final prevalence")
    print(
        f"  {'EoN':6}{theirs * 1e3:10.3f} ms{np.mean(finals):8.3f} +- {np.std(finals, ddof=1) / 20**0.5:.3f}"
    )
    for method in ("step", "exact"):
        run = partial(
            gj.simulate,
            model,
            graph,
            tau=tau,
            epsilon=0,
            times=[DURATION],
            replicas=1024,
            method=method,
            progress=False,
        )
        final = run().prevalence_mean.item()
        ours = cost_of(run).cpu / 1024
        print(f"  {method:6}{ours * 1e3:10.3f} ms{final:8.3f}{theirs / ours:18,.0f}x")


if __name__ == "__main__":
    print(describe_machine())
    compare("SIS", "regular:1000,6", 0.5, static_sis)
    compare("ASIS", "complete:40", 1.0, asis)
