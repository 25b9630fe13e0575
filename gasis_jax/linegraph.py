"""Self-adaptive SIS on a graph and its line graph (Bartesaghi, Clemente and Grassi 2023)."""

from typing import Any

from jaxtyping import ArrayLike

from gasis_jax.errors import InputError, unknown
from gasis_jax.io.graphs import GraphLike, as_graph
from gasis_jax.model.checks import non_negative_or_traced
from gasis_jax.model.rules import GATES, Rule
from gasis_jax.ode.arguments import checked, probability
from gasis_jax.ode.linegraph import COUPLINGS, LineGraph, Process
from gasis_jax.ode.results import Trajectory, trajectory_of
from gasis_jax.ode.substrate import Network

__all__ = ["trajectory"]


def trajectory(
    graph: GraphLike, times: ArrayLike, *, detail: bool = True, forward_mode: bool = False, **parameters: Any
) -> Trajectory:
    """The probabilities of nodes and links at `times`, and their means.

    Args:
        detail: whether to keep `nodes` and `links`, or only `prevalence` and `link_density`.
        forward_mode: set it to differentiate with `jvp` or `jacfwd` in place of `grad` or `jacrev`.
        parameters: as for `steady_state`.
    """
    return trajectory_of(_system(graph, **parameters), times, detail, forward_mode)


def _system(
    graph: GraphLike,
    *,
    beta: ArrayLike,
    p: ArrayLike,
    gamma: ArrayLike = 1.0,
    reinforcement: ArrayLike = 1.0,
    coupling: Rule = "reinforcing",
    weighted: bool = False,
    link_beta: ArrayLike | None = None,
    link_gamma: ArrayLike | None = None,
    link_p: ArrayLike | None = None,
) -> LineGraph:
    graph = as_graph(graph, weighted)
    nodes = Process(checked("beta", beta), checked("gamma", gamma), probability("p", p))
    links = Process(
        nodes.beta if link_beta is None else checked("link_beta", link_beta),
        nodes.gamma if link_gamma is None else checked("link_gamma", link_gamma),
        nodes.p if link_p is None else probability("link_p", link_p),
    )
    weights = graph.required_weights() if weighted else 1.0
    return LineGraph(
        Network(graph),
        nodes,
        links,
        probability("reinforcement", reinforcement),
        _coupling(coupling),
        weights,
    )


def _coupling(rule: Any) -> Any:
    if isinstance(rule, str):
        named = {name.lower(): triple for name, triple in (COUPLINGS | GATES).items()}
        if rule.lower() not in named:
            raise unknown("coupling", rule, [*COUPLINGS, *GATES])
        rule = named[rule.lower()]
    triple = non_negative_or_traced("coupling", rule)
    if triple.shape != (3,):
        raise InputError(
            f"coupling needs three numbers, for SS, SI and II pairs, but has shape {triple.shape}."
        )
    return triple * 1.0
