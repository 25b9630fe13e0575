"""How observations scatter about the mean curve: the process's own noise, and that of measuring.

A series has the covariance `share * C + D`. C is the covariance of one run, which the simulator gives,
`share` is one over the number of runs that the series averages, and D is diagonal.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, cholesky
from scipy.optimize import minimize

from gasis_jax.fitting.observations import QUANTITIES, Observations
from gasis_jax.fitting.parameters import Floats

_MEMORY = 8  # the earlier observations of a series that predict the next
_LEAST_VARIANCE = 1e-14  # about the square of the solver's error
_FEW_RUNS = 10
_RULED_OUT = 10.8  # a rise in deviance that has a chance of 0.001
_VAGUE = 2.0  # e-folds; keeps the likelihood proper where the data leave a rate open


class Known(NamedTuple):
    """What the user knows: the runs that a series averages, and the measurements' standard deviation."""

    runs: float | None
    noise: float | None


@dataclass(frozen=True)
class Noise:
    """The covariance of all observations.

    Attributes:
        variances: of measuring each quantity, where it is not counted.
        roots: each series' Cholesky factor, as a vector if it is diagonal.
        is_estimated: whether any part came from the residuals.
    """

    share: float
    variances: Floats
    series: list[slice]
    roots: list[Floats]
    is_estimated: bool

    def whiten(self, values: Floats, transposed: bool = False) -> Floats:
        """`values`, whose rows are observations, times the inverse of the Cholesky factor."""
        parts = zip(self.series, self.roots, strict=True)
        return np.concatenate([_divided(values[rows], root, transposed) for rows, root in parts])

    def log_determinant(self) -> float:
        return 2 * sum(np.log(root if root.ndim == 1 else root.diagonal()).sum() for root in self.roots)


def measuring_variance(data: Observations, mean: Floats, variances: Floats) -> Floats:
    """D: binomial about `mean` for counts, and else the variance of the row's quantity."""
    margin = 1 / (4 * data.tested + 4)  # a mean of 0 or 1 would give one count infinite weight
    chance = np.clip(mean, margin, 1 - margin)
    binomial = chance * (1 - chance) / np.maximum(data.tested, 1)
    return np.where(data.tested > 0, binomial, variances[data.quantity] + _LEAST_VARIANCE)


def estimate_noise(
    data: Observations, mean: Floats, slopes: Floats, runs: Floats | None, known: Known, n_nodes: int
) -> Noise:
    """The noise, with its unknown parts at the peak of their restricted likelihood.

    The likelihood is multiplied by each unknown standard deviation. That keeps a part which the residuals
    cannot rule out from being set to zero, and the intervals from shrinking with it.
    """
    residuals = data.observed - mean
    is_gaussian = [(data.tested[data.quantity == place] == 0).any() for place in range(len(QUANTITIES))]
    is_unknown = np.array([runs is not None and known.runs is None, *is_gaussian])
    is_unknown[1:] &= known.noise is None
    parts = np.array([1 / (known.runs or np.inf), *[(known.noise or 0.0) ** 2] * len(QUANTITIES)])
    # The variance that one run in all, off by one node, would give: no cell is known better than that.
    process = (
        [] if runs is None else [_covariance(runs[:, rows], n_nodes**-2 / len(runs)) for rows in data.series]
    )

    def noise_at(logs: Floats) -> Noise:
        sizes = parts.copy()
        sizes[is_unknown] = np.exp(logs)
        diagonal = measuring_variance(data, mean, sizes[1:])
        if runs is None:
            roots = [np.sqrt(diagonal[rows]) for rows in data.series]
        else:
            weight = sizes[0] + 1 / len(runs)  # the simulated mean is noisy too
            roots = [
                cholesky(weight * covariance + np.diag(diagonal[rows]), lower=True, check_finite=False)
                for rows, covariance in zip(data.series, process, strict=True)
            ]
        return Noise(float(sizes[0]), sizes[1:], data.series, roots, bool(is_unknown.any()))

    def deviance(logs: Floats) -> float:
        noise = noise_at(logs)
        white = noise.whiten(np.column_stack([slopes, residuals]))
        prior = np.eye(slopes.shape[1], white.shape[1]) / _VAGUE
        *spreads, misfit = np.abs(np.diag(np.linalg.qr(np.vstack([white, prior]), mode="r")))
        return float(noise.log_determinant() + 2 * np.log(spreads).sum() + misfit**2 - logs.sum())

    if not is_unknown.any():
        return noise_at(np.zeros(0))
    scatter = np.mean(residuals**2) + _LEAST_VARIANCE
    one_run = np.mean([covariance.diagonal().mean() for covariance in process] or 1.0)
    guess = np.log([scatter / one_run / 2, *[scatter / 4] * len(QUANTITIES)])[is_unknown]
    limits = np.log([(_LEAST_VARIANCE, most) for most in (1e4, *[1.0] * len(QUANTITIES))])[is_unknown]
    options = {"ftol": 1e-6, "gtol": 3e-2, "eps": 1e-5}
    best = minimize(deviance, np.clip(guess, *limits.T), bounds=limits, options=options)
    if is_unknown[0] and 1 / _FEW_RUNS < np.exp(best.x[0]) < 1:
        # A calm run looks like the mean of a few, and its errors are no smaller for that. So a series
        # counts as a single run unless the residuals rule that out.
        limits[0] = 0.0
        single = minimize(deviance, np.clip(best.x, *limits.T), bounds=limits, options=options)
        best = single if single.fun - best.fun < _RULED_OUT else best
    return noise_at(best.x)


def _covariance(runs: Floats, least: float) -> Floats:
    """The covariance of the runs, as if each column depended on the few before it only.

    The plain estimate has so many entries that its inverse would be mostly noise.
    """
    centred, size = runs - runs.mean(axis=0), runs.shape[1]
    plain = centred.T @ centred / (len(runs) - 1) + least * np.eye(size)
    innovations, variances = np.eye(size), np.empty(size)
    for column in range(size):
        past = slice(max(column - _MEMORY, 0), column)
        weights = np.linalg.solve(plain[past, past], plain[past, column])
        innovations[column, past] = -weights
        variances[column] = plain[column, column] - weights @ plain[past, column]
    root = _divided(np.diag(np.sqrt(variances)), np.asfortranarray(innovations))
    return root @ root.T


def _divided(values: Floats, root: Floats, transposed: bool = False) -> Floats:
    """The inverse of a diagonal or a lower triangular matrix, times `values`."""
    if root.ndim == 1:
        return (values.T / root).T
    # Column by column, since BLAS shares even a tiny matrix among threads, which crawls on a busy machine.
    return np.apply_along_axis(lambda column: blas.dtrsv(root, column, lower=1, trans=transposed), 0, values)
