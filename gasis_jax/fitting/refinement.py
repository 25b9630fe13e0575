"""Weighted fitting in rounds, with the equations alone or corrected by the simulator.

Each round simulates at the current estimate. The equations, shifted and tilted to agree with the simulated
mean there, are fitted to the data with the runs' covariance as weights. At the fixed point it is the mean
of the exact process that fits the data, and the equations only choose what to compare.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gasis_jax.fitting.descent import Descent, descend
from gasis_jax.fitting.intervals import decomposed
from gasis_jax.fitting.noise import Known, Noise, estimate_noise, measuring_variance
from gasis_jax.fitting.parameters import Floats
from gasis_jax.fitting.problem import Problem

_MOST_ROUNDS = 12
_PROBE = 0.25  # e-folds to either side, for the slope of the simulated mean
_TILT = 0.5  # by what share that slope may plausibly differ from the equations'
_MOST_TILT = 3.0  # and by how many times at the very most
_SAMPLE = 200  # runs from which the noise of that slope is judged
_PULL = 0.4  # towards the last estimate: it slows rates that the data leave open, and moves no fixed point
_MOST_GROWTH = 8  # of the number of replicas, for data more precise than the simulated mean
_NEAR, _STILL = 3.0, 0.5  # lengths of a step, in standard errors
_OWN_NOISE = 0.25  # the share of the data's variance that the simulation should add at most


@dataclass(frozen=True)
class Estimate:
    """`mean` and `run_variance` are curves: the model's, and the variance of one run about it."""

    point: Floats
    covariance: Floats
    mean: Floats
    run_variance: Floats
    noise: Noise
    converged: bool


def fit_equations(problem: Problem, point: Floats, known: Known) -> Estimate:
    """The estimate from the equations alone, for independent errors."""
    for _ in range(_MOST_ROUNDS):
        here = _Round(problem, point, known, None)
        descent = here.step(pull=0.0)
        point = descent.point
        mean = problem.solve(point)[0]
        if converged := descent.converged and np.abs(here.progress(point, mean)).max() < 0.01:
            break
    covariance = here.covariance(np.eye(len(point)))
    return Estimate(point, covariance, mean, np.zeros_like(mean), here.noise, bool(converged))


def fit_process(
    problem: Problem, first: Estimate, known: Known, replicas: int, rng: np.random.Generator
) -> Estimate:
    """The estimate for the exact process, from that of the equations."""
    # A rate that the data leave open may have run off to where simulating is slow. Bring it back.
    start = _towards_guess(problem, first)
    count, last_step, drift, weights = replicas, np.zeros_like(start), None, None
    for number in range(_MOST_ROUNDS):
        here = _Round(problem, start, weights or known, problem.departures(start, count, rng))
        if number:  # the first step is long, and would leave behind what is measured here
            probes = max(replicas // 2, count // 4)
            if drift is None or np.abs(start - drift.point).max() > _PROBE or probes > 2 * drift.replicas:
                drift = _measure_drift(here, probes, rng)
            here.lean(drift)
        point = here.step(_PULL).point
        curves = problem.solve(point)[0]
        of_data, of_simulation = here.reading_covariances()
        own = of_simulation.diagonal()
        # A short step may be the simulation's own noise. One that leaves the probed range has no such excuse.
        excuse = 1.5 * np.sqrt(2 * own) * (np.abs(point - start).max() < _PROBE)
        moved = (np.abs(here.progress(point, curves)) - excuse).max()
        wanted = min(count * (own / of_data.diagonal()).max() / _OWN_NOISE, _MOST_GROWTH * replicas)
        is_near = number > 0 and wanted < 1.5 * count and moved < _NEAR
        if converged := bool(is_near and moved < _STILL):
            break
        # Weights that follow the estimate can make it swing for ever, so near the end they are held.
        weights, count = here.noise if is_near else None, max(count, int(wanted))
        last_step = (point - start) / (2 if (point - start) @ last_step < 0 else 1)
        start = start + last_step
    mean = curves + here.shift
    if drift is not None:
        mean[problem.cells] += drift.slopes @ (point - here.point)
    return Estimate(
        point,
        here.covariance(of_data + of_simulation),
        mean.clip(0, 1),
        here.run_variance,
        here.noise,
        converged,
    )


def _towards_guess(problem: Problem, first: Estimate) -> Floats:
    cells, observed, guess = problem.cells, problem.data.observed, problem.parameters.guess
    if np.sqrt(first.covariance.diagonal()).max() < 0.5:
        return first.point

    def misfit(point: Floats) -> tuple[Floats, Floats]:
        curves, slopes = problem.solve(point)
        residuals = np.append(first.noise.whiten(curves[cells] - observed), point - guess)
        return residuals, np.vstack([first.noise.whiten(slopes[cells]), np.eye(len(point))])

    return descend(misfit, first.point, problem.parameters.bounds).point


class _Drift(NamedTuple):
    """The Jacobian, at the data's cells, of the simulated mean less the equations' curves."""

    point: Floats
    replicas: int
    slopes: Floats


def _measure_drift(here: "_Round", replicas: int, rng: np.random.Generator) -> _Drift:
    """By differences along the principal directions, so that a weak one is probed within its valley."""

    def shift(step: Floats) -> Floats:
        return here.problem.departures(here.point + step, replicas, rng).mean(axis=0)[here.problem.cells]

    differences = np.column_stack([shift(step) - shift(-step) for step in _PROBE * here.directions])
    return _Drift(here.point, replicas, differences @ here.directions / (2 * _PROBE))


class _Round:
    """The problem made linear at one point.

    The whitened Jacobian is that of the equations plus `tilt`, and equals `basis * strengths @ directions`.
    A reading is one of the few weighted sums of the observations, `readout`, that the estimate depends on.
    """

    def __init__(
        self, problem: Problem, point: Floats, noise: Noise | Known, departures: Floats | None
    ) -> None:
        self.problem, self.point, cells = problem, point, problem.cells
        self.curves, slopes = problem.solve(point)
        nothing = np.zeros_like(self.curves)
        self.shift = nothing if departures is None else departures.mean(axis=0)
        self.run_variance = nothing if departures is None else departures.var(axis=0)
        self.runs = None if departures is None else departures[:, cells]
        self.mean = (self.curves + self.shift)[cells]
        if isinstance(noise, Known):
            noise = estimate_noise(
                problem.data, self.mean, slopes[cells], self.runs, noise, problem.graph.n_nodes
            )
        self.noise = noise
        self.slopes = noise.whiten(slopes[cells])
        self._set_tilt(np.zeros_like(self.slopes))

    def lean(self, drift: _Drift) -> None:
        """Tilt towards the simulated slopes, as far as they stand out of the simulation's noise."""
        assert self.runs is not None
        measured = self.noise.whiten(drift.slopes) @ self.directions.T
        sample = self.runs[:_SAMPLE] - self.runs.mean(axis=0)
        errors = self.noise.whiten(sample.T) * np.sqrt(2 / drift.replicas) / (2 * _PROBE)

        # Within the span of the equations' slopes, entry by entry.
        within, errors_within = self.basis.T @ measured, self.basis.T @ errors
        plausible = (_TILT * np.minimum.outer(self.strengths, self.strengths)) ** 2
        trust_within = plausible / (plausible + np.mean(errors_within**2, axis=1, keepdims=True))
        # Beyond it, by direction, and only where the square passes that of noise by four standard deviations.
        beyond, errors = measured - self.basis @ within, errors - self.basis @ errors_within
        products = errors.T @ errors
        chance = products.diagonal().mean() + 4 * np.sqrt(
            2 * np.mean(products[np.triu_indices(len(sample), 1)] ** 2)
        )
        excess = np.maximum((beyond**2).sum(axis=0) - chance, 0)
        trust_beyond = np.divide(excess, excess + chance, out=np.zeros_like(excess), where=excess > 0)
        # An event too rare to be in the sample can pass that test, and must not pose as knowledge of a rate.
        most = _MOST_TILT * self.strengths
        trust_beyond *= most / np.maximum(trust_beyond * np.linalg.norm(beyond, axis=0), most)
        self._set_tilt((self.basis @ (trust_within * within) + trust_beyond * beyond) @ self.directions)

    def _set_tilt(self, tilt: Floats) -> None:
        self.tilt = tilt
        self.basis, self.strengths, self.directions = decomposed(self.slopes + tilt)
        self.readout = self.noise.whiten(self.basis, transposed=True)

    def step(self, pull: float) -> Descent:
        problem, cells, tilt = self.problem, self.problem.cells, self.tilt

        def misfit(point: Floats) -> tuple[Floats, Floats]:
            curves, slopes = problem.solve(point)
            residuals = self.noise.whiten((curves + self.shift)[cells] - problem.data.observed)
            return residuals + tilt @ (point - self.point), self.noise.whiten(slopes[cells]) + tilt

        return descend(misfit, self.point, problem.parameters.bounds, pull)

    def progress(self, point: Floats, curves: Floats) -> Floats:
        """How far each reading has moved in a step to `point`, in about its standard deviation."""
        tilted = self.basis.T @ self.tilt @ (point - self.point)
        return (curves - self.curves)[self.problem.cells] @ self.readout + tilted

    def reading_covariances(self) -> tuple[Floats, Floats]:
        """The covariance of the data's readings and of the simulated mean's, from the runs as they are."""
        assert self.runs is not None
        data, readout = self.problem.data, self.readout
        by_series = [self.runs[:, rows] @ readout[rows] for rows in data.series]
        process = sum(np.atleast_2d(np.cov(readings.T)) for readings in by_series)
        measuring = readout.T * measuring_variance(data, self.mean, self.noise.variances) @ readout
        together = np.atleast_2d(np.cov(np.sum(by_series, axis=0).T))
        return self.noise.share * process + measuring, together / len(self.runs)

    def covariance(self, of_readings: Floats) -> Floats:
        """The sandwich: the covariance of the point that follows from that of the readings."""
        response = self.directions.T / self.strengths
        return response @ of_readings @ response.T
