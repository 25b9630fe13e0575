"""The theory of SIS with rewiring (Wu, Mao, Wang and Zhou 2016)."""

from typing import Any

import jax
import numpy as np
from jaxtyping import ArrayLike

from gasis_jax.errors import InputError, unknown
from gasis_jax.io.graphs import GraphLike, as_graph
from gasis_jax.model.checks import is_traced
from gasis_jax.model.rates import Rates
from gasis_jax.model.rewiring import Rewiring, SelectiveRewiring
from gasis_jax.ode.arguments import checked, checked_rates, is_degree, probability
from gasis_jax.ode.results import Trajectory, trajectory_of
from gasis_jax.ode.rewiring import FastRewiring, RewiringPair

__all__ = ["trajectory"]


def trajectory(
    model: Rewiring | SelectiveRewiring,
    graph: GraphLike | float,
    rates: Rates,
    times: ArrayLike,
    *,
    method: str = "pair",
    infected: ArrayLike = 1.0,
    forward_mode: bool = False,
) -> Trajectory:
    """Prevalence and the fractions of SS, SI and II links at `times`. Works under `jit`, `vmap` and `grad`.

    Args:
        graph: any graph, of which only the mean degree matters, or that number.
        rates: `beta`, `delta` and `epsilon`; the other two play no part.
        method: "pair" for the pair equations, or "mean_field" for Eq. (6), the limit of fast rewiring.
        infected: the fraction of nodes, chosen at random, that start infected.
        forward_mode: set it to differentiate with `jvp` or `jacfwd` in place of `grad` or `jacrev`.
    """
    return trajectory_of(_system(model, graph, rates, method, infected), times, forward_mode=forward_mode)


def _system(model: Any, graph: Any, rates: Rates, method: str, infected: Any) -> FastRewiring | RewiringPair:
    if not isinstance(model, Rewiring | SelectiveRewiring):
        raise InputError(f"model must be a gasis_jax.Rewiring or SelectiveRewiring, not {model!r:.60}.")
    if method not in ("pair", "mean_field"):
        raise unknown("method", method, ["pair", "mean_field"])
    model = jax.tree.map_with_path(lambda path, value: checked(path[0].name, value), model)
    degree = checked("degree", graph) if is_degree(graph) else as_graph(graph).degrees.mean()
    rates, infected = checked_rates(rates), probability("infected", infected)
    if method == "mean_field":
        return FastRewiring(_mixing(model), rates, degree, infected)
    return RewiringPair(model, rates, degree, (infected, 2 * infected * (1 - infected), infected**2))


def _mixing(model: Any) -> Rewiring:
    """`model`, if every kind of link moves in it, as the limit of fast rewiring requires."""
    if not isinstance(model, Rewiring):
        raise InputError("The limit of fast rewiring needs a gasis_jax.Rewiring. Use the method 'pair'.")
    for name, value in vars(model).items():
        if not is_traced(value) and (np.asarray(value) == 0).any():
            raise InputError(
                f"The limit of fast rewiring needs {name} above zero. Raise it, or use the method 'pair'."
            )
    return model
