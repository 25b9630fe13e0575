"""Rates and rules from a panel, by maximum likelihood, and the ranking of the 36 instances."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse, special, stats

from gasis_jax.errors import InputError, unknown, warn
from gasis_jax.fitting.derivatives import with_jacobian
from gasis_jax.fitting.descent import Descent, descend
from gasis_jax.fitting.families import LINE_GRAPH
from gasis_jax.fitting.intervals import covariance_of, intervals_of
from gasis_jax.fitting.panel import Panel, as_panel
from gasis_jax.fitting.parameters import Floats, Parameters, Range, rate_ranges
from gasis_jax.fitting.result import Fit
from gasis_jax.fitting.transitions import CHANGES, IMPOSSIBLE, RULE_ENTRIES, Classes, chances
from gasis_jax.io.graphs import GraphLike, as_graph
from gasis_jax.model.checks import number
from gasis_jax.model.rates import RATE_NAMES
from gasis_jax.model.rules import Model, as_model

_SCALES = {"breaking": "zeta", "creation": "xi"}
_BIAS = 0.02  # times the square of the events per gap: about the relative bias, by benchmarks/fit_recovery.py
_TIE = 3.0  # in log-likelihood


def fit_panel(model: Any, panel: Panel, free: list[str], given: Mapping[str, Any], level: float) -> Fit:
    if model == LINE_GRAPH or not isinstance(model, Model | str):
        raise InputError("Only G-ASIS models can be fitted to a panel of states. For others, give curves.")
    model = as_model(model)
    likelihood = _Likelihood(model, panel, free, given)
    parameters, descent = likelihood.parameters, likelihood.maximise()
    covariance = covariance_of(likelihood.information_root(descent.point))
    quantile = stats.norm.ppf((1 + level) / 2)
    intervals = intervals_of(parameters, descent.point, covariance, quantile, likelihood.information_root)
    chance, values = likelihood.chances(descent.point)[0], parameters.at(descent.point)

    notes = intervals.notes + _gap_notes(likelihood.classes, values, np.sqrt(covariance.diagonal().min()))
    if forbidden := int(likelihood.classes.changes[chance < 2 * IMPOSSIBLE].sum()):
        notes.append(
            f"The model rules out {forbidden:,} of the changes in the panel, which the fit ignores. "
            "Free epsilon or the rules, or try another model."
        )
    if not descent.converged:
        notes.append("The fit did not converge, so do not trust its rates or intervals. Fit fewer rates.")
    hidden = [
        name for names in RULE_ENTRIES.values() if not parameters.free.keys() & set(names) for name in names
    ]
    is_named = parameters.free.keys() <= set(RATE_NAMES)
    return Fit(
        model=model.name if is_named else "G-ASIS", kind="panel",
        rates={name: value for name, value in values.items() if name not in hidden},
        intervals=intervals.limits, level=level, ode_rates={}, residuals=_residuals(panel, chance),
        converged=descent.converged, notes=tuple(notes),
        settings={
            "log_likelihood": likelihood.at(descent.point), "dated": panel.is_dated,
            "n_nodes": panel.graph.n_nodes, "n_links": panel.graph.n_links,
        },
    )  # fmt: skip


def rank_models(graph: GraphLike, panel: Panel | xr.Dataset, **rates: float) -> pd.DataFrame:
    """The 36 instances of G-ASIS, from the one that explains a panel best to the worst.

    Args:
        panel: a `Panel`, or a result of `simulate` with snapshots.
        rates: those that are known. The others are fitted for each instance.

    Returns:
        By the model's name: `breaking`, `creation`, `log_likelihood`, its `deficit` against the best,
        the five rates, and `converged`. A deficit below about 3 is a tie.
    """
    states, values = as_panel(as_graph(graph), panel), {}
    rows: dict[str, dict[str, Any]] = {}
    for name in rates.keys() - set(RATE_NAMES):
        raise unknown("rate", name, RATE_NAMES)
    if not (free := [name for name in RATE_NAMES if name not in rates]):
        raise InputError("Leave at least one rate to be fitted, or compare with Panel.log_likelihood.")
    for model in Model.instances():
        likelihood = _Likelihood(model, states, free, rates)
        descent = likelihood.maximise()
        values[model.name] = likelihood.parameters.at(descent.point)
        rows[model.name] = {
            "breaking": model.rule_names[0],
            "creation": model.rule_names[1],
            "log_likelihood": likelihood.at(descent.point),
            **{name: values[model.name][name] for name in RATE_NAMES},
            "converged": descent.converged,
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
    table = table.sort_values("log_likelihood", ascending=False, kind="stable")
    table.insert(3, "deficit", table["log_likelihood"].iloc[0] - table["log_likelihood"])
    if len(tied := table.index[table["deficit"] < _TIE]) > 1:
        warn(f"The panel cannot tell these models apart: {', '.join(tied)}. Add snapshots or series.")
    if not table["converged"].all():
        warn(f"{(~table['converged']).sum()} of the fits did not converge, so those models may rank too low.")
    for note in _gap_notes(likelihood.classes, values[table.index[0]], error=0.1):
        warn(note)
    return table


class _Likelihood:
    """Each class is a binomial experiment, so the likelihood peaks where the squared deviances are least."""

    def __init__(self, model: Model, panel: Panel, free: list[str], given: Mapping[str, Any]) -> None:
        self.classes = panel._transitions.classes
        if not self.classes.changes.any():
            raise InputError("Nothing changes in the panel, so it says nothing of rates. Add snapshots.")
        gap, span = float(np.median(np.diff(panel.times))), np.ptp(panel.times) * len(panel.nodes)
        typical = self.classes.changes.sum() / self.classes.trials.sum() / gap
        ranges = rate_ranges(panel.graph, 1e-4 / (span * panel.graph.n_nodes), typical, 10 / gap)
        free = [entry for name in free for entry in RULE_ENTRIES.get(name, [name])]
        for rule, names in RULE_ENTRIES.items():
            scale = _SCALES[rule]
            if scale in free and set(names) <= set(free):
                raise InputError(f"{scale} only scales the {rule} rule, so fit one of the two, not both.")
            limits = np.array(ranges["xi"][1:4]) / (number(scale, given.get(scale, 1.0)) or 1.0)
            for name, value in zip(names, getattr(model, rule).tolist(), strict=True):
                ranges[name] = Range(value, *limits)
        for name in free:
            if name not in ranges:
                raise unknown("rate", name, [*ranges, *RULE_ENTRIES])
        self.parameters = Parameters.of(ranges, dict.fromkeys(free), given)

    def chances(self, point: Floats) -> tuple[Floats, Floats]:
        chance, jacobian = with_jacobian(chances, self.parameters.at(point), self.classes)
        return chance, self.parameters.slopes(jacobian, point)

    def at(self, point: Floats) -> float:
        return float(self._by_class(self.chances(point)[0]).sum())

    def information_root(self, point: Floats) -> Floats:
        chance, slopes = self.chances(point)
        return np.sqrt(self.classes.trials / (chance * (1 - chance)))[:, None] * slopes

    def maximise(self) -> Descent:
        trials, changes = self.classes.trials, self.classes.changes
        best = self._by_class(changes / np.maximum(trials, 1))

        def deviances(point: Floats) -> tuple[Floats, Floats]:
            chance, slopes = self.chances(point)
            excess, variance = trials * chance - changes, chance * (1 - chance)
            size = np.sqrt(2 * np.maximum(best - self._by_class(chance), 0))
            ratio = np.divide(np.abs(excess), size, out=np.sqrt(trials * variance), where=size > 1e-3)
            return np.sign(excess) * size, (ratio / variance)[:, None] * slopes

        return descend(deviances, self.parameters.guess, self.parameters.bounds)

    def _by_class(self, chance: Floats) -> Floats:
        trials, changes = self.classes.trials, self.classes.changes
        return special.xlogy(changes, chance) + special.xlog1py(trials - changes, -chance)


def _gap_notes(classes: Classes, values: Mapping[str, float], error: float) -> list[str]:
    """A warning if the bias that the gaps cause may pass this relative error."""
    gap, _, neighbours = classes.nodes
    switching = max(
        values["zeta"] * values[breaking] + values["xi"] * values[creation]
        for breaking, creation in zip(*RULE_ENTRIES.values(), strict=True)
    )
    events = gap * (values["delta"] + values["epsilon"] + values["beta"] * neighbours + switching)
    events = np.sqrt(np.average(events**2, weights=classes.trials[: len(gap)]))
    if (bias := _BIAS * events**2) < error / 2:
        return []
    size = f"about {bias:.1%}" if bias < 0.2 else "20% or more"
    return [
        f"The snapshots are far apart: the rates of a node and a link add up to {events:.2g} per gap. The "
        f"estimates may be off by {size}, which no interval includes. Take snapshots more often."
    ]


def _residuals(panel: Panel, chance: Floats) -> pd.DataFrame:
    """The changes of each kind within each gap, at the time of its end."""
    transitions = panel._transitions
    by_kind = sparse.csr_array(np.eye(len(CHANGES))[transitions.kinds])

    def total(counts: Any, weights: Any) -> Floats:
        return (counts @ sparse.diags_array(weights) @ by_kind).toarray().ravel()

    observed, expected = total(transitions.changes, np.ones_like(chance)), total(transitions.trials, chance)
    axes = [range(len(panel.nodes)), panel.times[1:], CHANGES]
    rows = pd.MultiIndex.from_product(axes, names=["series", "time", "quantity"]).to_frame(index=False)
    spread = np.sqrt(total(transitions.trials, chance * (1 - chance)))
    return rows.assign(observed=observed, model=expected, residual=observed - expected, sd=spread)
