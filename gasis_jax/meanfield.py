"""G-ASIS as differential equations: the first-order mean field and the pair approximation.

Every function works under `jit`, `vmap` and `grad`, with respect to the rates, the rules and the start.
A plain call computes in float64 and returns NumPy arrays; a transformed one uses the caller's precision.
"""

from typing import Any

from jaxtyping import ArrayLike

from gasis_jax.errors import InputError, unknown
from gasis_jax.io.graphs import GraphLike, as_graph
from gasis_jax.model.rates import Rates
from gasis_jax.model.rules import Model, as_model
from gasis_jax.ode.arguments import checked, checked_rates, is_degree, probability
from gasis_jax.ode.gasis import Closure, FirstOrder, Pair
from gasis_jax.ode.results import Trajectory, trajectory_of
from gasis_jax.ode.substrate import Network, Regular, Substrate

__all__ = ["trajectory"]

_CLOSURES = {
    "mean_field": FirstOrder,
    "pair": Pair,
    "mean_field_homogeneous": FirstOrder,
    "pair_homogeneous": Pair,
}


def trajectory(
    model: Model | str,
    graph: GraphLike | float,
    rates: Rates,
    times: ArrayLike,
    *,
    method: str = "pair",
    infected: ArrayLike = 1.0,
    links: ArrayLike = 1.0,
    detail: bool = False,
    forward_mode: bool = False,
) -> Trajectory:
    """Prevalence and link density at `times`, from a start at time zero.

        trajectory("ASIS", "complete:40", Rates(beta=0.25), np.linspace(0, 20, 101), infected=0.2)

    Args:
        graph: any graph. The homogeneous methods use only its mean degree, and also take that number.
        rates: each one number or, unless the method is homogeneous, one per node or link.
        method: "mean_field", "pair", "mean_field_homogeneous" or "pair_homogeneous".
        infected: the probability that a node starts infected: one number, or one per node.
        links: the probability that a link starts live: one number, or one per link.
        detail: whether to keep `nodes` and `links`, which the homogeneous methods do not have.
        forward_mode: set it to differentiate with `jvp` or `jacfwd` in place of `grad` or `jacrev`.
    """
    return trajectory_of(_system(model, graph, rates, method, infected, links), times, detail, forward_mode)


def _system(model: Model | str, graph: Any, rates: Rates, method: str, infected: Any, links: Any) -> Closure:
    if not isinstance(method, str) or method not in _CLOSURES:
        raise unknown("method", method, _CLOSURES)
    substrate = _substrate(graph, method)
    n_nodes, n_links = (
        (None, None) if isinstance(substrate, Regular) else (substrate.n_nodes, substrate.n_links)
    )
    return _CLOSURES[method](
        as_model(model),
        checked_rates(rates, n_nodes, n_links),
        substrate,
        probability("infected", infected, n_nodes, "node"),
        probability("links", links, n_links, "link"),
    )


def _substrate(graph: Any, method: str) -> Substrate:
    if not method.endswith("_homogeneous"):
        if is_degree(graph):
            raise InputError(
                f"The method {method!r} needs a graph. With a degree, use '{method}_homogeneous'."
            )
        return Network(as_graph(graph))
    return Regular(checked("degree", graph) if is_degree(graph) else as_graph(graph).degrees.mean())
