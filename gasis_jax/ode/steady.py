"""The state in which a system comes to rest, with implicit derivatives.

Newton's method alone would find some equilibrium, but not always the one that the start leads to. So the
path is followed until it has all but stopped, and Newton's answer counts only if it lies close by.
"""

from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array

from gasis_jax.ode import path as paths
from gasis_jax.ode.linear import BICGSTAB, GMRES, Operator, dense_solve, iterative_solve, shifted_jacobian
from gasis_jax.ode.precision import by_precision, compiled
from gasis_jax.ode.stability import dense_leading_eigenvalue, is_stable
from gasis_jax.ode.system import Observables, State, System, more_infectious

PATH_TOLERANCE = 1e-4
RESTLESS = "the model oscillates, hardly moves or is right at a threshold. Look at its trajectory"
_DESCENT = (8.0, 4.0, 2.0, 1.5, 1.2, 1.1, 1.03, 1.0)
_ATTEMPTS = 3
_NEWTON_STEPS = 40
_NEARBY = 2e-3


@compiled
def settle(system: System, tolerance: float = PATH_TOLERANCE) -> tuple[State, Observables]:
    """The steady state that `system` reaches and its observables, with `converged`; NaN if it reaches none.

    Args:
        tolerance: the relative error of each step on the way. It decides only how sharply basins are told
            apart; the state itself is found to rounding error.
    """
    return _report(system, *_find(*jax.lax.stop_gradient((system, system.start(), tolerance))))


@compiled
def settle_from(system: System, start: State, from_above: bool) -> tuple[State, Observables]:
    """As `settle`, from another start.

    Args:
        from_above: whether to begin at a far higher infection rate and lower it by steps. That stays on the
            upper branch where a sudden outbreak would burn out and miss it.
    """
    fixed, start = jax.lax.stop_gradient((system, start))

    def descend(state: State, factor: Array) -> tuple[State, Array]:
        return _find(more_infectious(fixed, factor), state + 1e-3 * (start - state), PATH_TOLERANCE)

    state, converged = jax.lax.scan(
        descend, start, jnp.asarray(_DESCENT if from_above else [1.0], start.dtype)
    )
    return _report(system, state, converged[-1])


def _report(system: System, state: State, converged: Array) -> tuple[State, Observables]:
    state = _as_function_of(system, state, converged)
    values = {name: jnp.where(converged, value, jnp.nan) for name, value in system.observe(state).items()}
    return jnp.where(converged, state, jnp.nan), values | {"converged": converged}


def _find(system: System, start: State, tolerance: Any) -> tuple[State, Array]:
    tolerance = jnp.maximum(tolerance, by_precision(start, 0, 1e-5))

    def attempt(carry: Any) -> Any:
        count, path, _, _ = carry
        # A path slows down as it passes a saddle, so sharper basins need a stricter test of rest.
        stillness = by_precision(start, 1e-3, 1) * tolerance
        stillness *= by_precision(start, 1e-3, 0.1) ** count.astype(start.dtype)
        path, has_stopped = paths.follow(system, path, tolerance, stillness)
        root, is_root = _polish(system, path.state)
        return jnp.where(has_stopped, count + 1, _ATTEMPTS), path, root, has_stopped & is_root

    first = (jnp.int32(0), paths.begin(system, start), start, jnp.bool(False))
    *_, root, converged = jax.lax.while_loop(
        lambda carry: (carry[0] < _ATTEMPTS) & ~carry[-1], attempt, first
    )
    if system.is_small:
        # Implicit steps damp an oscillation that grows only slowly, and so can end at its unstable centre.
        converged &= is_stable(system, dense_leading_eigenvalue(system, root)) | ~system.infection(root).any()
    return jnp.where(converged, root, start), converged


def _polish(system: System, near: State) -> tuple[State, Array]:
    """Newton's method from `near`, and whether it found a feasible root close by."""
    goal, enough = by_precision(near, 1e-12, 1e-6), by_precision(near, 1e-8, 1e-4)
    shift = _regulariser(system, near)

    def newton_step(carry: Any) -> Any:
        state, last_size, _, count = carry
        velocity, operator = system.velocity(state), shifted_jacobian(system, state, shift)
        if system.is_small:
            change = dense_solve(operator, velocity)
            size = jnp.abs(change).max()
        else:
            diagonal = system.relaxation(state) + 1e-3 * system.pace()
            change, _ = iterative_solve(BICGSTAB, operator, diagonal, velocity)
            size = jnp.maximum(jnp.abs(change), jnp.abs(velocity) / diagonal).max()  # in case of a breakdown
        is_at_rounding = (size <= goal) | ((size <= enough) & (size > 0.9 * last_size))
        return state + change, size, ~is_at_rounding & (size <= _NEARBY) & (count < _NEWTON_STEPS), count + 1

    first = (near, jnp.asarray(jnp.inf, near.dtype), jnp.bool(True), jnp.int32(0))
    root, size, _, _ = jax.lax.while_loop(lambda carry: carry[2], newton_step, first)
    is_feasible = ((root >= -enough) & (root <= 1 + enough)).all()
    is_root = (size <= enough) & is_feasible & (jnp.abs(root - near).max() <= _NEARBY)
    return jnp.where(root < 1e-2 * goal, 0, jnp.minimum(root, 1)), is_root


@eqx.filter_custom_jvp
def _as_function_of(system: System, state: State, converged: Array) -> State:
    """`state`, with the derivative that the implicit function theorem gives it."""
    return state


@_as_function_of.def_jvp
def _implicit_derivative(primals: Any, tangents: Any) -> tuple[State, State]:
    system, _, converged = primals
    state = _as_function_of(*primals)
    shift = jax.lax.stop_gradient(_regulariser(system, state))

    def push(system: System) -> State:
        # The second term matters only where the start decides among equilibria, as when links never change.
        return system.velocity(state) + shift * system.start()

    _, forcing = eqx.filter_jvp(push, (system,), (tangents[0],))
    solve = partial(_exact_solve, None if system.is_small else shift + system.relaxation(state), converged)
    operator = shifted_jacobian(system, state, shift)
    return state, jax.lax.custom_linear_solve(operator, forcing, solve, transpose_solve=solve)


def _exact_solve(diagonal: State | None, is_wanted: Array, operator: Operator, vector: State) -> State:
    if diagonal is None:
        return jnp.where(is_wanted, dense_solve(operator, vector), 0)
    method = partial(GMRES, tol=by_precision(vector, 1e-12, 1e-6))
    solution, error = iterative_solve(method, operator, diagonal, jnp.where(is_wanted, vector, 0))
    return eqx.error_if(
        solution,
        error > by_precision(vector, 1e-8, 1e-3),
        "The steady state's derivative did not converge. It may be at a threshold: move the rates off it.",
    )


def _regulariser(system: System, state: State) -> Array:
    """A shift that makes a singular Jacobian invertible, and leaves its neutral directions where they are."""
    return by_precision(state, 1e-13, 1e-7) * system.pace()
