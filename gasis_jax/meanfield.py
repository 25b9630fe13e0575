"""G-ASIS as differential equations: the first-order mean field and the pair approximation.

All but `threshold` work under `jit`, `vmap` and `grad`, with respect to the rates, the rules and the start.
A plain call computes in float64 and returns NumPy arrays; a transformed one uses the caller's precision.
"""

from typing import Any, cast

import equinox as eqx
from jaxtyping import ArrayLike

from gasis_jax.errors import InputError, unknown
from gasis_jax.io.graphs import GraphLike, as_graph
from gasis_jax.model.rates import Rates
from gasis_jax.model.rules import Model, as_model
from gasis_jax.ode.arguments import checked, checked_rates, is_degree, probability
from gasis_jax.ode.gasis import CLOSURES, Closure
from gasis_jax.ode.results import (
    SEED,
    Branches,
    SteadyState,
    Trajectory,
    branches_of,
    steady_state_of,
    trajectory_of,
)
from gasis_jax.ode.substrate import Network, Regular, Substrate
from gasis_jax.ode.thresholds import invasion_threshold

__all__ = ["branches", "steady_state", "threshold", "trajectory"]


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


def steady_state(
    model: Model | str,
    graph: GraphLike | float,
    rates: Rates,
    *,
    method: str = "pair",
    infected: ArrayLike = 1.0,
    links: ArrayLike = 1.0,
) -> SteadyState:
    """The state in which the `trajectory` of the same arguments comes to rest.

    If there is none, as on a limit cycle, `converged` is False and the values are NaN.
    """
    return steady_state_of(_system(model, graph, rates, method, infected, links))


def branches(
    model: Model | str,
    graph: GraphLike | float,
    rates: Rates,
    *,
    method: str = "pair",
    links: ArrayLike = 1.0,
) -> Branches:
    """The steady state that a trace of infection leads to, `low`, and the most infected one, `high`.

    `links` matters only where the rules leave links as they are.
    """
    system = _system(model, graph, rates, method, 1.0, links)
    return branches_of(system, _on_rested_links(system, SEED), system)


def threshold(
    model: Model | str,
    graph: GraphLike | float,
    *,
    method: str = "pair",
    delta: ArrayLike = 1.0,
    zeta: ArrayLike = 1.0,
    xi: ArrayLike = 1.0,
    links: ArrayLike = 1.0,
    weighted: bool = False,
) -> float:
    """The beta above which a trace of infection grows, without self-infection; infinity if it never does.

    Under bistability an established epidemic survives below it. `links` matters only if no rule acts
    on SS pairs. With `weighted`, the result is the factor on the link weights.
    """
    beta: Any = 1.0
    if weighted:
        if str(method).endswith("_homogeneous"):
            raise InputError(
                f"The method {method!r} treats all links alike. Drop weighted, or '_homogeneous'."
            )
        graph = as_graph(cast(GraphLike, graph), weighted)
        beta = graph.required_weights()
    system = _system(model, graph, Rates(beta=beta, delta=delta, zeta=zeta, xi=xi), method, 0.0, links)
    return invasion_threshold(_on_rested_links(system, 0.0))


def _on_rested_links(system: Closure, infected: float) -> Closure:
    """`system`, started from the links that a healthy population arrives at."""
    creation = system.rates.xi * system.model.creation[0]
    switching = creation + system.rates.zeta * system.model.breaking[0]
    is_frozen = switching == 0
    live = (creation + is_frozen * system.live) / (switching + is_frozen)
    return eqx.tree_at(lambda system: (system.infected, system.live), system, (infected, live))


def _system(model: Model | str, graph: Any, rates: Rates, method: str, infected: Any, links: Any) -> Closure:
    if not isinstance(method, str) or method not in CLOSURES:
        raise unknown("method", method, CLOSURES)
    substrate = _substrate(graph, method)
    n_nodes, n_links = (
        (None, None) if isinstance(substrate, Regular) else (substrate.n_nodes, substrate.n_links)
    )
    return CLOSURES[method](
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
