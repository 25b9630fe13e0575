"""Following a system's path, roughly but faithfully, until it has all but stopped."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array

from gasis_jax.ode import rosenbrock
from gasis_jax.ode.linear import BICGSTAB, Operator, dense_inverse, iterative_solve, shifted_jacobian
from gasis_jax.ode.system import State, System

_MAX_STEPS = 6_000
# On a graph, steps use only the Jacobian's diagonal until this many show that time scales lie far apart.
_CHEAP_STEPS = 1_000
# Whatever is above zero is fed at this rate. In the equations an outbreak returns from any depth; without
# the trickle it could underflow while the links recover, and an unstable healthy state would be reported.
_TRICKLE = 1e-24


class Path(NamedTuple):
    state: State
    dt: Array
    steps: Array


def begin(system: System, start: State) -> Path:
    return Path(start, 0.01 / system.pace(), jnp.int32(0))


def follow(system: System, path: Path, tolerance: Array, stillness: Array) -> tuple[Path, Array]:
    """Step on until nothing moves and no infection grows, and say whether that came to pass.

    Args:
        tolerance: the relative error of each step.
        stillness: the distance from rest, as each variable's own rate suggests it, at which to stop.
    """
    pace = system.pace()

    def advance(carry: tuple[Path, Array]) -> tuple[Path, Array]:
        (state, dt, steps), _ = carry

        def velocity(point: State) -> State:
            return system.velocity(point) + jnp.where(state > 0, _TRICKLE * pace, 0)

        speed, rates = velocity(state), system.relaxation(state) + 1e-3 * pace
        is_growing = (system.infection(speed) > 10 * stillness * system.infection(rates * state)).any()
        has_stopped = (jnp.abs(speed) <= stillness * rates).all() & ~is_growing

        solve = _stage_solver(system, state, 1 / (rosenbrock.GAMMA * dt), steps)
        change, error = rosenbrock.step(velocity, solve, state, dt)
        excess = _excess(system, state, change, jnp.abs(error), tolerance)
        state = jnp.where((excess <= 1) & ~has_stopped, jnp.clip(state + change, 1e-3 * state, 1), state)
        dt = jnp.minimum(dt * jnp.clip(0.85 * excess ** (-1 / 3), 0.2, 6), 1e14 / pace)
        return Path(state, dt, steps + 1), has_stopped

    def goes_on(carry: tuple[Path, Array]) -> Array:
        return ~carry[1] & (carry[0].steps < _MAX_STEPS)

    return jax.lax.while_loop(goes_on, advance, (path, jnp.bool(False)))


def _stage_solver(system: System, state: State, shift: Array, steps: Array) -> Operator:
    if system.is_small:
        return dense_inverse(system, state, shift)
    diagonal = shift + system.relaxation(state)

    def in_full(vector: State) -> State:
        return iterative_solve(BICGSTAB, shifted_jacobian(system, state, shift), diagonal, vector)[0]

    return lambda vector: jax.lax.cond(
        steps < _CHEAP_STEPS, lambda vector: vector / diagonal, in_full, vector
    )


def _excess(system: System, state: State, change: State, error: State, tolerance: Array) -> Array:
    """The error of a step over the error that is allowed."""
    size = jnp.maximum(state, jnp.abs(state + change))
    overall = (error / (tolerance * (size + 1e-2))).max()
    # However small an infection is, its growth or decay must be followed.
    of_infection = (system.infection(error) / (0.03 * system.infection(size) + _TRICKLE)).max()
    # So must the motion near an equilibrium, or long steps would settle on a saddle or rattle about a sink.
    of_motion = error.max() / (0.2 * jnp.abs(change).max() + 10 * jnp.finfo(state.dtype).eps)
    excess = jnp.maximum(jnp.maximum(overall, of_infection), of_motion)
    return jnp.where(jnp.isfinite(change).all(), excess, 1e3)
