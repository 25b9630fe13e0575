"""Trajectories of any system, with derivatives."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from gasis_jax.ode.precision import by_precision, compiled
from gasis_jax.ode.system import Observables, State, System

MAX_STEPS = 500_000
TOO_STIFF = f"the solver needed over {MAX_STEPS:,} steps. Ask for a shorter span, or lower the fastest rate"
_CHECKPOINTS = 64  # states kept for the backward pass


@compiled
def integrate(
    system: System, times: Float[Array, " time"], detail: bool = False, forward_mode: bool = False
) -> Observables:
    """The observables at `times`, and `converged`. Times that were not reached hold NaN.

    Args:
        detail: whether to keep the vectors over nodes and links.
        forward_mode: whether derivatives are to come from `jvp` and `jacfwd`, or from `grad` and `jacrev`.
    """
    import diffrax  # slow to import, and steady states do without it

    from gasis_jax.ode.step_control import StableSteps

    def observe(_: Any, state: State, system: System) -> Observables:
        return {name: value for name, value in system.observe(state).items() if detail or not value.ndim}

    start = system.start()
    # A small seed must be followed to the same relative accuracy, since it sets the time of the outbreak.
    tolerance = by_precision(start, 1e-9, 1e-5)
    controller = diffrax.PIDController(
        rtol=tolerance, atol=by_precision(start, 1e-14, 1e-8), pcoeff=0.3, icoeff=0.4
    )
    solution = diffrax.diffeqsolve(
        diffrax.ODETerm(lambda _, state, system: system.velocity(state)),
        diffrax.Tsit5(),
        t0=0.0,
        t1=times[-1],
        dt0=tolerance * jnp.where(times[-1] > 0, jax.lax.stop_gradient(times[-1]), 1),
        y0=start,
        args=system,
        saveat=diffrax.SaveAt(ts=times, fn=observe),
        stepsize_controller=StableSteps(controller),
        adjoint=diffrax.ForwardMode() if forward_mode else diffrax.RecursiveCheckpointAdjoint(_CHECKPOINTS),
        max_steps=MAX_STEPS,
        throw=False,
    )
    values = {name: jnp.where(jnp.isfinite(value), value, jnp.nan) for name, value in solution.ys.items()}
    return values | {"converged": jnp.isfinite(values["prevalence"]).all()}
