"""The search for a first estimate: Adam from several starts at once, on the cheapest equations."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax

from gasis_jax.errors import InputError
from gasis_jax.fitting.descent import descend
from gasis_jax.fitting.equations import Equations
from gasis_jax.fitting.parameters import Floats
from gasis_jax.fitting.problem import Problem

_STEPS = 25
_SCATTER = 2.0  # of the starts about the guess, in e-folds
_REACH = 3.0  # a batch waits for its stiffest member, so very fast rates are left to the descent
_FINALISTS = 3


def search(problem: Problem, starts: int, rng: np.random.Generator) -> Floats:
    """The point at which the equations come closest to the data, in unweighted squares."""
    parameters, cells, observed = problem.parameters, problem.cells, problem.data.observed
    guess, (low, high) = parameters.guess, parameters.bounds
    strata = rng.permuted(np.tile(np.linspace(-1, 1, starts - 1), (len(guess), 1)), axis=1).T
    points = np.clip([guess, *(guess + _SCATTER * strata)], low, high)

    counts = np.bincount(cells, minlength=np.prod(problem.shape)).reshape(problem.shape)
    means = np.bincount(cells, observed, counts.size).reshape(problem.shape) / np.maximum(counts, 1)
    # Each fixed parameter is held between equal limits, so that one program serves any choice of free ones.
    limits = parameters.at(low), parameters.at(np.minimum(high, guess + _REACH))
    batch = {name: [parameters.at(point)[name] for point in points] for name in parameters.values}
    rough = jax.tree.map(
        lambda leaf: np.asarray(leaf) if isinstance(leaf, float) else leaf, problem.family.rough
    )
    found, losses = _adam(
        rough, {name: np.array(values) for name, values in batch.items()}, jax.tree.map(np.asarray, limits),
        *problem.axes, means, counts / counts.sum(),
    )  # fmt: skip
    points = np.log(np.stack([found[name] for name in parameters.free], axis=1), dtype=float)
    ranked = [place for place in np.argsort(losses) if np.isfinite(losses[place])]
    if not ranked:
        raise InputError(
            "The equations cannot be solved at any start: the rates are too fast for the span of the times. "
            "Check that both use the same unit of time."
        )
    finalists: list[Floats] = []
    for point in points[ranked]:
        if all(np.abs(point - other).max() > 0.5 for other in finalists):
            finalists.append(point)

    def misfit(point: Floats) -> tuple[Floats, Floats]:
        curves, slopes = problem.solve(point)
        return curves[cells] - observed, slopes[cells]

    descents = [descend(misfit, point, parameters.bounds) for point in finalists[:_FINALISTS]]
    return min(descents, key=lambda descent: descent.cost).point


@eqx.filter_jit
def _adam(
    equations: Equations, batch: Any, limits: Any, times: Any, shares: Any, means: Any, weights: Any
) -> tuple[Any, Any]:
    """Where each start ends, and its loss there. Single precision is enough, and takes far fewer steps."""
    optimiser = optax.adam(optax.cosine_decay_schedule(0.4, _STEPS, alpha=0.1), b1=0.6, b2=0.9, eps=1e-12)

    def loss(values: Any) -> tuple[Any, Any]:
        value = jnp.sum(weights * (equations.curves(values, times, shares) - means) ** 2)
        return value, value

    def step(carried: Any, _: None) -> tuple[Any, Any]:
        values, state = carried
        slopes, value = jax.jacfwd(loss, has_aux=True)(values)
        log_slopes = {name: jnp.nan_to_num(slopes[name] * values[name]) for name in values}
        updates, state = optimiser.update(log_slopes, state)
        moved = jax.tree.map(
            lambda x, update, *ends: jnp.clip(x * jnp.exp(update), *ends), values, updates, *limits
        )
        return (moved, state), value

    def run(values: Any) -> tuple[Any, Any]:
        (values, _), losses = jax.lax.scan(step, (values, optimiser.init(values)), length=_STEPS)
        return values, losses[-1]

    return jax.vmap(run)(batch)
