"""Fitting curves of prevalence and link density, from the checked table to the result."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from gasis_jax.errors import InputError
from gasis_jax.fitting.diagnostics import judge
from gasis_jax.fitting.families import Family, Paces, family_of
from gasis_jax.fitting.intervals import intervals_of
from gasis_jax.fitting.noise import Known, measuring_variance
from gasis_jax.fitting.observations import QUANTITIES, Observations
from gasis_jax.fitting.parameters import Parameters
from gasis_jax.fitting.problem import Problem, whole_nodes
from gasis_jax.fitting.refinement import Estimate, fit_equations, fit_process
from gasis_jax.fitting.result import Fit
from gasis_jax.fitting.search import search
from gasis_jax.model.checks import number
from gasis_jax.model.graph import Graph

_SPARE = 3  # observations beyond one for each free parameter, from which to judge the noise


def pose(
    model: Any,
    graph: Graph,
    table: Observations,
    free: list[str],
    given: dict[str, Any],
    method: Any,
    links: Any,
) -> Problem:
    """The problem, once the model, the parameters and the data are known to fit together."""
    if not table.rows["time"].any():
        raise InputError("The table has too few points: none lies after the start. Add later times.")
    family = family_of(model, graph, method, links, _paces(table, graph, given))
    if not family.has_link_density:
        table = _without_link_density(table)
    start, series = family.equations.start, table.rows["series"].unique().tolist()
    shares = dict.fromkeys(series, 1.0)
    if isinstance(given.get(start), Mapping):
        shares = _starts_by_series(family, graph, given[start], series, free)
        given = given | {start: 1.0}
    elif start not in given and start not in free:
        first = table.observed[(table.rows["time"] == 0) & (table.quantity == 0)]
        if first.size and ((first == 0).all() or (first == 1).all()):
            given = given | {start: first[0]}
        else:
            free = [*free, start]
    parameters = Parameters.of(family.ranges, free, given)
    if start not in free:
        parameters = replace(
            parameters, values=parameters.values | {start: _start(family, graph, given[start])}
        )
    problem = Problem(family, graph, parameters, table, shares)
    if len(problem.data) < len(free) + _SPARE:
        raise InputError(
            f"The table has too few points: fitting {', '.join(free)} takes at least {len(free) + _SPARE} "
            f"observations after the start, and it has {len(problem.data)}. Add data, or fit fewer rates."
        )
    return problem


def fit_curves(
    problem: Problem, known: Known, correct: bool, replicas: int, starts: int, level: float, seed: int
) -> Fit:
    family, parameters, data = problem.family, problem.parameters, problem.data
    rng = np.random.default_rng(seed)
    if known.runs is None and data.tested.any():
        known = known._replace(runs=1.0)  # people are tested in one population
    is_corrected = correct and family.simulate is not None
    if known.noise == 0 and not is_corrected:
        raise InputError("Without simulation, noise=0 leaves the data no room to scatter. Drop noise.")
    # The equations have no noise of their own, so before a correction that of measuring stands in for it.
    plain = fit_equations(problem, search(problem, starts, rng), Known(None, None) if is_corrected else known)
    estimate = fit_process(problem, plain, known, replicas, rng) if is_corrected else plain

    residuals = _residuals(problem, estimate)
    inflation, doubts = judge(problem, estimate, residuals)
    spare = len(data) - len(parameters.free) if estimate.noise.is_estimated else np.inf
    intervals = intervals_of(
        parameters, estimate.point, inflation * estimate.covariance, stats.t.ppf((1 + level) / 2, spare),
        lambda point: estimate.noise.whiten(problem.solve(point)[1][problem.cells]),
    )  # fmt: skip
    if not estimate.converged:
        doubts.append(
            "The fit did not converge, so do not trust its rates or intervals. "
            "Give first guesses, fit fewer rates, or try another model."
        )
    rates, ode_rates = parameters.at(estimate.point), parameters.at(plain.point)
    settings: dict[str, Any] = {
        "method": family.method,
        "corrected": is_corrected,
        "seed": seed,
        "starts": starts,
    }
    settings |= {"n_nodes": problem.graph.n_nodes, "n_links": problem.graph.n_links, "dated": data.is_dated}
    if is_corrected:
        settings |= {"replicas": replicas, "runs": 1 / estimate.noise.share}
    if set(problem.shares.values()) != {1.0}:
        del rates[family.equations.start], ode_rates[family.equations.start]  # each series has its own
    for place in np.unique(data.quantity[data.tested == 0]):
        settings[f"{QUANTITIES[place]}_noise"] = float(np.sqrt(estimate.noise.variances[place]))
    return Fit(
        model=family.name, kind="curves", rates=rates, intervals=intervals.limits, level=level,
        ode_rates=ode_rates, residuals=residuals, converged=estimate.converged,
        notes=(*intervals.notes, *doubts), settings=settings,
    )  # fmt: skip


def _paces(table: Observations, graph: Graph, given: Mapping[str, Any]) -> Paces:
    times = np.union1d(table.rows["time"], [0.0])
    span, gap = times[-1], float(np.median(np.diff(times)))
    curing = next((number(name, given[name]) for name in ("delta", "gamma") if name in given), 0.0)
    typical = curing or 1 / np.sqrt(span * gap)
    return Paces(1e-3 * min(1 / (span * graph.n_nodes), typical), typical, 30 * max(typical, 1 / gap))


def _without_link_density(table: Observations) -> Observations:
    if (table.observed[table.quantity == 1] != 1).any():
        raise InputError("Rewiring keeps every link, so it cannot fit a link density. Drop that column.")
    return table.where(table.quantity == 0)


def _start(family: Family, graph: Graph, value: Any) -> float:
    if (fraction := number(family.equations.start, value)) > 1:
        raise InputError(f"{family.equations.start} must be a fraction between 0 and 1, not {fraction:g}.")
    return fraction if family.simulate is None else whole_nodes(fraction, graph)


def _starts_by_series(
    family: Family, graph: Graph, starts: Mapping[Any, Any], series: list[Any], free: list[str]
) -> dict[Any, float]:
    name = family.equations.start
    if name in free:
        raise InputError(f"A fitted {name} is the same in all series. Give one number, or do not fit it.")
    for label in series:
        if label not in starts:
            raise InputError(f"{name} has no value for the series {label!r}. Give one for every series.")
    return {label: _start(family, graph, starts[label]) for label in series}


def _residuals(problem: Problem, estimate: Estimate) -> pd.DataFrame:
    table, cells, noise = problem.table, problem.table_cells, estimate.noise
    mean = estimate.mean[cells]
    variance = noise.share * estimate.run_variance[cells] + measuring_variance(table, mean, noise.variances)
    return table.rows[["series", "time"]].assign(
        quantity=np.array(QUANTITIES)[table.quantity], observed=table.observed, model=mean,
        residual=table.observed - mean, sd=np.sqrt(variance),
    )  # fmt: skip
