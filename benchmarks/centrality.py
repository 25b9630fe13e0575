"""Peak memory and time of self-adaptive centrality on a large graph, against the cost of reading it.

Run: python benchmarks/centrality.py [--graph erdos-renyi:200000,m=1000000] [--beta 1]
"""

import argparse
import resource
import sys
import time
import warnings

import gasis_jax as gj


def peak_gigabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--graph", default="erdos-renyi:200000,m=1000000", help="a spec or a file")
    parser.add_argument("--beta", type=float, default=1.0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", gj.GasisWarning)

    graph = gj.read_graph(arguments.graph)
    degrees = graph.degrees.astype(float)
    line_links = (degrees * (degrees - 1)).sum() / 2
    print(f"{graph.n_nodes:,} nodes, {graph.n_links:,} links; the line graph would have {line_links:,.0f}")
    before, start = peak_gigabytes(), time.process_time()
    scores = gj.linegraph.centrality(graph, beta=arguments.beta)
    seconds, peak = time.process_time() - start, peak_gigabytes()
    print(f"centrality   {seconds:.1f} s of CPU, with compilation; top node {scores.nodes.idxmax()}")
    print(f"peak memory  {peak:.2f} GB, {peak / before:.1f}x that of reading the graph")


if __name__ == "__main__":
    main()
