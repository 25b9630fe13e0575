"""From the keywords that every front shares to a scenario, a grid and a method."""

import os
from collections.abc import Hashable, Iterable, Mapping
from inspect import signature
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gasis_jax.ensemble.grid import Grid
from gasis_jax.errors import InputError, unknown
from gasis_jax.io.graphs import GraphLike, as_graph, load_graph
from gasis_jax.model.checks import number
from gasis_jax.model.graph import Graph
from gasis_jax.model.rates import RATE_NAMES, default_epsilon
from gasis_jax.model.rewiring import Rewiring, SelectiveRewiring
from gasis_jax.model.rules import Model, as_model
from gasis_jax.model.scenario import AnyModel, Scenario
from gasis_jax.model.start import chosen_links, infected_nodes, unequal_rate

Rate = ArrayLike | Mapping[Any, float]
Infected = float | Iterable[Hashable]

STOCHASTIC = ("step", "exact")
DETERMINISTIC = ("mean_field", "pair", "mean_field_homogeneous", "pair_homogeneous")


def resolve(
    model: AnyModel | str,
    graph: GraphLike,
    *,
    tau: ArrayLike | None = None,
    omega: ArrayLike | None = None,
    beta: Rate | None = None,
    zeta: Rate | None = None,
    xi: Rate | None = None,
    delta: Rate = 1.0,
    epsilon: Rate | None = None,
    infected: Infected | None = None,
    links: GraphLike = "all",
    permanent: GraphLike = "none",
    weighted: bool = False,
    memory: float = 0.0,
) -> tuple[Scenario, Grid]:
    """Check the keywords that describe the process, which `sweep` documents."""
    if not isinstance(model, Rewiring | SelectiveRewiring):
        model = as_model(model)
    rates = _infection_rates(tau, beta) | _link_rates(model, omega, zeta, xi)
    network = as_graph(graph, weighted)
    rates["delta"] = 1.0 if delta is None else delta
    rates["epsilon"] = default_epsilon(network.n_nodes) if epsilon is None else epsilon
    factors = _factors(network, rates, weighted)
    grid = Grid.of(**rates | {name: 1.0 for name, rate in rates.items() if isinstance(rate, Mapping)})
    for ratio, rate, unit in (("tau", "beta", "delta"), ("omega", "zeta", "xi")):
        is_explicit = ratio in rates and (ratio == "tau" or omega is not None)
        if is_explicit and (unit in factors or not grid.given[unit].all()):
            raise InputError(f"{ratio} is {rate} / {unit}, so it needs one {unit} above zero. Give {rate}.")

    fixed = _link_mask(network, permanent, "permanent")
    live = _link_mask(network, links, "links") | fixed
    if not isinstance(model, Model) and (fixed.any() or not live.all()):
        raise InputError(
            "Rewiring moves all the links of the graph it starts from. Drop links and permanent."
        )
    nodes = infected_nodes(network, 1.0 if infected is None else infected)
    return Scenario(model, network, nodes, live, fixed, factors, number("memory", memory)), grid


def resolve_among(keywords: Mapping[str, Any]) -> tuple[Scenario, Grid]:
    """`resolve`, on those of a call's `keywords` that it takes."""
    return resolve(**{name: keywords[name] for name in signature(resolve).parameters if name in keywords})


def choose_method(scenario: Scenario, method: str | None) -> str:
    """`method` if it can run the scenario; for None, the step engine if that can, else the exact one."""
    obstacles = {
        "rewiring": not isinstance(scenario.model, Model),
        "weights or rates that differ between nodes or links": bool(scenario.factors),
        "a memory effect": scenario.memory > 0,
    }
    obstacle = next((name for name, is_there in obstacles.items() if is_there), None)
    if method is None:
        return "exact" if obstacle else "step"
    if method not in (*STOCHASTIC, *DETERMINISTIC):
        raise unknown("method", method, (*STOCHASTIC, *DETERMINISTIC))
    if method == "step" and obstacle:
        raise InputError(f'The step engine cannot run {obstacle}. Use method="exact".')
    return method


def refuse_unused(method: str, **options: Any) -> None:
    """Refuse options that were set although `method` cannot act on them."""
    for name, value in options.items():
        if value is not None and value is not False:
            raise InputError(f'{name} has no meaning for method="{method}". Drop it, or change the method.')


def _infection_rates(tau: Any, beta: Any) -> dict[str, Any]:
    if tau is not None and beta is not None:
        raise InputError("Give tau or beta, not both: tau is beta / delta.")
    if tau is None and beta is None:
        raise InputError("Give the infection rate, as tau (beta / delta) or as beta.")
    return {"beta": beta} if tau is None else {"tau": tau}


def _link_rates(model: AnyModel, omega: Any, zeta: Any, xi: Any) -> dict[str, Any]:
    if not isinstance(model, Model):
        if any(rate is not None for rate in (omega, zeta, xi)):
            raise InputError("A rewiring model holds its own link rates. Drop omega, zeta and xi.")
        return dict(vars(model))
    if omega is not None and zeta is not None:
        raise InputError("Give omega or zeta, not both: omega is zeta / xi.")
    if omega is None and zeta is None and isinstance(xi, Mapping):
        raise InputError("With one xi per link, omega has no single value. Give zeta too.")
    breaking = {"omega": 1.0 if omega is None else omega} if zeta is None else {"zeta": zeta}
    return breaking | {"xi": 1.0 if xi is None else xi}


def _factors(graph: Graph, rates: Mapping[str, Any], weighted: bool) -> dict[str, NDArray[np.float64]]:
    factors = {}
    for name, rate in rates.items():
        if isinstance(rate, Mapping):
            if name not in RATE_NAMES:
                raise InputError(
                    f"{name} is one number for the whole graph. Only {RATE_NAMES} can vary in it."
                )
            factors[name] = unequal_rate(graph, name, rate)
    if weighted:
        factors["beta"] = factors.get("beta", 1.0) * graph.required_weights()
    return factors


def _link_mask(graph: Graph, links: Any, argument: str) -> NDArray[np.bool_]:
    if isinstance(links, str) and links in ("all", "none"):
        return chosen_links(graph, links, argument)
    if isinstance(links, list | tuple | set | frozenset):
        return chosen_links(graph, links, argument)
    try:
        return chosen_links(graph, links if isinstance(links, Graph) else load_graph(links)[0], argument)
    except InputError as error:
        if isinstance(links, str) and not os.path.lexists(links) and ":" not in links:
            raise InputError(f'{argument} must be "all", "none" or a graph, not {links!r}.') from error
        raise
