"""One system at every point of a grid, in bounded memory and with one compilation for any grid."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from gasis_jax.errors import warn
from gasis_jax.ode.integrate import TOO_STIFF, integrate
from gasis_jax.ode.precision import compiled
from gasis_jax.ode.steady import RESTLESS, settle
from gasis_jax.ode.system import Observables, System, scaled

# A batch runs as long as its slowest point, and an oscillating one is very slow.
_BATCH = 256

Factors = Mapping[str, NDArray[np.float64]]


def over_grid(system: System, factors: Factors, times: Any = None) -> dict[str, tuple[tuple[str, ...], Any]]:
    """The means and `converged` at each point, each with the names of its axes after the first.

    Args:
        factors: by a parameter's path, such as "rates.beta", the factor on it at each point.
        times: when to observe; None for the steady state.
    """
    parts = list(_parts(system, factors, times))
    values = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    if failures := np.count_nonzero(~values["converged"]):
        cause = RESTLESS if times is None else TOO_STIFF
        warn(f"{failures:,} of {len(values['converged']):,} points hold NaN and converged=False: {cause}.")
    return {name: (("time",) * (value.ndim - 1), value) for name, value in values.items()}


def _parts(system: System, factors: Factors, times: Any) -> Iterator[Observables]:
    size = len(next(iter(factors.values())))
    if not system.is_small:
        for point in range(size):
            at_point = scaled(system, {path: values[point] for path, values in factors.items()})
            yield {name: value[None] for name, value in _means(at_point, times).items()}
        return
    for first in range(0, size, _BATCH):
        points = np.arange(first, first + _BATCH).clip(max=size - 1)
        batch = _batch_means(system, {path: values[points] for path, values in factors.items()}, times)
        yield {name: value[: size - first] for name, value in batch.items()}


def _means(system: System, times: Any) -> Observables:
    if times is not None:
        return integrate(system, times, False, False)
    return {name: value for name, value in settle(system)[1].items() if not value.ndim}


@compiled
def _batch_means(system: System, factors: Factors, times: Any) -> Observables:
    def at(point: Factors) -> Observables:
        return _means(scaled(system, point), times)

    if times is not None:
        return jax.vmap(at)(factors)
    # On a CPU, a loop compiles sooner, and no point waits for a slower one to come to rest.
    return jax.lax.platform_dependent(factors, cpu=partial(jax.lax.map, at), default=jax.vmap(at))
