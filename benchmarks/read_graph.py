"""How much faster `read_graph` reads a long edge list than `networkx.read_edgelist` does.

Run: python benchmarks/read_graph.py [--links 1000000] [--repeats 3]
"""

import argparse
import gc
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

import gasis_jax as gj

# By name: the format of a line, and what networkx must be told about it.
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "integer labels": ("{}\t{}\n", {"nodetype": int}),
    "text labels": ("user{} user{}\n", {}),
    "weighted CSV": ("{},{},{:.4f}\n", {"nodetype": int, "delimiter": ",", "data": [("weight", float)]}),
}


def timed(
    read: Callable[[], Any], size_of: Callable[[Any], tuple[int, int]]
) -> tuple[float, tuple[int, int]]:
    gc.collect()
    start = time.perf_counter()
    graph = read()
    return time.perf_counter() - start, size_of(graph)


def compare(path: Path, networkx_options: dict[str, Any], repeats: int) -> tuple[float, float]:
    """The best time of each reader. They take turns, so that a busy machine slows both."""
    ours, theirs = [], []
    for _ in range(repeats):
        ours.append(timed(partial(gj.read_graph, path), lambda g: (g.n_nodes, g.n_links)))
        theirs.append(
            timed(partial(nx.read_edgelist, path, **networkx_options), lambda g: (len(g), g.size()))
        )
    if ours[0][1] != theirs[0][1]:
        raise SystemExit(f"The readers disagree on nodes and links: {ours[0][1]} and {theirs[0][1]}.")
    return min(ours)[0], min(theirs)[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--links", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", gj.GasisWarning)

    rng = np.random.default_rng(0)
    links = rng.permutation(gj.read_graph(f"erdos-renyi:{arguments.links // 5},m={arguments.links}").links)
    rows = list(zip(*links.T.tolist(), rng.random(len(links)).tolist(), strict=True))
    print(f"{f'{len(rows):,} links':18}{'read_graph':>12}{'networkx':>12}{'ratio':>8}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "links.txt")
        for name, (line, networkx_options) in CASES.items():
            path.write_text("".join(line.format(*row) for row in rows))
            ours, theirs = compare(path, networkx_options, arguments.repeats)
            print(f"{name:18}{ours:10.2f} s{theirs:10.2f} s{theirs / ours:7.1f}x")


if __name__ == "__main__":
    main()
