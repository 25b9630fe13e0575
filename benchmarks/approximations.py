"""How far each approximation's long-run prevalence lies from that of the exact engine.

Run: python benchmarks/approximations.py [--replicas 8]
"""

import argparse
import warnings

import gasis_jax as gj

METHODS = ["mean_field", "pair", "mean_field_homogeneous", "pair_homogeneous"]
# Model, graph and values of tau, with zeta = xi = delta = 1 and the default epsilon.
CASES = [
    ("ASIS", "complete:40", [0.05, 0.12, 0.25, 1]),
    ("ABN", "complete:40", [1]),
    ("AFND", "complete:40", [0.17]),
    ("AID", "complete:40", [0.1, 1]),
    ("ASIS", "barabasi-albert:200,m=3", [0.5, 1, 3]),
    ("ASIS", "cycle:200", [3, 8]),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicas", type=int, default=8)
    replicas = parser.parse_args().replicas
    warnings.simplefilter("ignore", gj.GasisWarning)

    print(f"| model | graph | tau | exact | {' | '.join(METHODS)} |\n|{'---|' * (4 + len(METHODS))}")
    for model, graph, taus in CASES:
        exact = gj.sweep(model, graph, tau=taus, method="exact", replicas=replicas, progress=False)
        theories = [gj.sweep(model, graph, tau=taus, method=method).prevalence.values for method in METHODS]
        for k, tau in enumerate(taus):
            measured = f"{exact.prevalence.values[k]:.3f} ± {exact.prevalence_se.values[k]:.3f}"
            predicted = " | ".join(f"{theory[k]:.3f}" for theory in theories)
            print(f"| {model} | `{graph}` | {tau:g} | {measured} | {predicted} |", flush=True)


if __name__ == "__main__":
    main()
