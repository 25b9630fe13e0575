"""How much faster `sweep` finds a grid of pair-approximation steady states than a loop of SciPy solves.

Both follow the equations from the all-infected start, which picks the branch, and then polish the root.

Run: python benchmarks/pair_grid.py [--size 64] [--repeats 3]
"""

import argparse
import itertools
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.integrate import odeint, solve_ivp
from scipy.optimize import fsolve
from timing import best_costs, cost_of, describe_machine

import gasis_jax as gj

DEGREE, EPSILON = 39, 1e-3
START, SPAN = [0, 0, 1, 0, 0], [0, 1000]
TOLERANCES = {"rtol": 1e-4, "atol": 1e-6}  # those with which sweep follows the path


def velocity(_: float, state: np.ndarray, beta: float, zeta: float) -> list[float]:
    """ASIS with xi = delta = 1, in fractions of pairs. Broken SS pairs are the rest."""
    ss, si, ii, broken_si, broken_ii = state.tolist()  # plain floats are the quickest for SciPy
    broken_ss = 1 - ss - si - ii - broken_si - broken_ii
    healthy = ss + broken_ss + (si + broken_si) / 2
    force = EPSILON + beta * (DEGREE - 1) * si / max(2 * healthy, 1e-15)
    return [
        si - 2 * force * ss + broken_ss,
        2 * force * ss + 2 * ii - (force + beta + 1 + zeta) * si,
        (force + beta) * si - 2 * ii,
        2 * force * broken_ss + 2 * broken_ii - (force + 1) * broken_si + zeta * si,
        force * broken_si - 2 * broken_ii,
    ]


def by_solve_ivp(rates: tuple[float, float]) -> np.ndarray:
    return solve_ivp(velocity, SPAN, START, "LSODA", args=rates, **TOLERANCES).y[:, -1]


def by_odeint(rates: tuple[float, float]) -> np.ndarray:
    """SciPy's older interface to the same integrator, whose loop over steps is compiled."""
    return odeint(velocity, START, SPAN, rates, tfirst=True, mxstep=100_000, **TOLERANCES)[-1]


def scipy_prevalence(follow: Callable[..., np.ndarray], rates: tuple[float, float]) -> float:
    root, *_ = fsolve(lambda state: velocity(0, state, *rates), follow(rates), xtol=1e-12, full_output=True)
    _, si, ii, broken_si, broken_ii = root
    return ii + broken_ii + (si + broken_si) / 2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=64)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    taus, omegas = np.linspace(0.05, 2, arguments.size), np.linspace(0.1, 5, arguments.size)
    found = {}

    def ours() -> None:
        result = gj.sweep(
            "ASIS",
            f"complete:{DEGREE + 1}",
            tau=taus,
            omega=omegas,
            epsilon=EPSILON,
            method="pair_homogeneous",
        )
        found["sweep"] = result.prevalence.transpose("tau", "omega").values.ravel()

    def theirs(name: str, follow: Callable[..., np.ndarray]) -> None:
        points = itertools.product(taus.tolist(), omegas.tolist())
        found[name] = np.array([scipy_prevalence(follow, point) for point in points])

    loops = {"solve_ivp": by_solve_ivp, "odeint": by_odeint}
    first = cost_of(ours)
    calls = {"sweep": ours} | {name: partial(theirs, name, follow) for name, follow in loops.items()}
    costs = best_costs(calls, arguments.repeats)
    print(describe_machine())
    print(f"{arguments.size} x {arguments.size} points{'CPU':>9}{'ratio':>8}{'difference':>12}")
    for name, cost in costs.items():
        difference = abs(found[name] - found["sweep"]).max()
        print(f"{name:14}{cost.cpu:7.2f} s{cost.cpu / costs['sweep'].cpu:7.1f}x{difference:12.0e}")
    print(f"The first sweep, with imports and compilation, took {first.cpu:.1f} s.")


if __name__ == "__main__":
    main()
