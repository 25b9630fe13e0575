"""What all topology metrics cost in a sweep of K_40, sampled once per time unit, against networkx.

networkx is given its graphs ready made, and they are not counted in its time.

Run: python benchmarks/topology.py
"""

import warnings
from functools import partial

import networkx as nx
import numpy as np
from timing import best_costs, describe_machine

import gasis_jax as gj

TAU, REPLICAS, DURATION = np.linspace(0.25, 2, 32), 32, 100


def by_networkx(networks: list[nx.Graph]) -> None:
    for network in networks:
        ill = {node for node, infected in network.nodes(data="infected") if infected}
        groups = [ill, set(network) - ill]
        max(map(len, nx.connected_components(network)))
        nx.degree_assortativity_coefficient(network)
        if network.size():
            nx.community.modularity(network, groups)
        for group in groups:
            np.bincount([degree for _, degree in network.degree(group)], minlength=len(network))
        np.bincount([(a in ill) + (b in ill) for a, b in network.edges])


def main() -> None:
    print(describe_machine())
    warnings.simplefilter("ignore", RuntimeWarning)  # networkx's, on an undefined assortativity
    runs = gj.simulate(
        "ASIS", "complete:40", tau=TAU, times=[50], snapshots="last", replicas=16, progress=False
    )
    networks = [gj.to_networkx(runs.isel(tau=t, replica=r)) for t in range(len(TAU)) for r in range(16)]
    for method in ("step", "exact"):
        sweep = partial(
            gj.sweep, "ASIS", "complete:40", tau=TAU, replicas=REPLICAS, warmup=20, duration=DURATION,
            method=method, progress=False,
        )  # fmt: skip
        calls = {
            "with": partial(sweep, topology=True),
            "without": sweep,
            "networkx": partial(by_networkx, networks),
        }
        costs = best_costs(calls, repeats=4)
        ours = (costs["with"].cpu - costs["without"].cpu) / (len(TAU) * REPLICAS * DURATION)
        theirs = costs["networkx"].cpu / len(networks)
        print(f"{method:6}{ours * 1e6:6.1f} us a snapshot, networkx {theirs * 1e6:.0f}: {theirs / ours:.0f}x")


if __name__ == "__main__":
    main()
