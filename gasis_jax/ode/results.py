"""What the fronts return. All are pytrees, so they pass through `jit` and `vmap`."""

from typing import Any

import equinox as eqx

from gasis_jax.errors import warn
from gasis_jax.model.checks import is_traced
from gasis_jax.ode.arguments import checked_times
from gasis_jax.ode.integrate import MAX_STEPS, integrate
from gasis_jax.ode.system import System

TOO_STIFF = (
    f"the solver needed over {MAX_STEPS:,} steps, so the later times hold NaN. "
    "Ask for a shorter span, or lower the fastest rate"
)


class Observation(eqx.Module):
    """What a model reports. A quantity that it does not have is None.

    Attributes:
        prevalence: the mean probability that a node is infected.
        link_density: the mean probability that a link is live; in the line-graph model, infected.
        nodes, links: these probabilities one by one, in the graph's order, on the last axis.
        ss_fraction, si_fraction, ii_fraction: under rewiring, the links by the states of their ends.
        converged: whether the solve succeeded. If not, the values are NaN.
    """

    prevalence: Any
    converged: Any
    link_density: Any = None
    nodes: Any = None
    links: Any = None
    ss_fraction: Any = None
    si_fraction: Any = None
    ii_fraction: Any = None


class Trajectory(Observation):
    """An `Observation` at each of `times`, which is the first axis."""

    times: Any = eqx.field(kw_only=True)


def trajectory_of(system: System, times: Any, detail: bool = False, forward_mode: bool = False) -> Trajectory:
    times = checked_times(times)
    values = integrate(system, times, bool(detail), bool(forward_mode))
    if not is_traced(values) and not values["converged"]:
        warn(f"The trajectory is incomplete: {TOO_STIFF}.")
    return Trajectory(times=times, **values)
