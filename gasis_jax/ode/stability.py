"""Eigenvalues of the true Jacobian."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from gasis_jax.errors import InputError, warn
from gasis_jax.ode.precision import by_precision, compiled, is_transformed
from gasis_jax.ode.system import State, System

_DENSE_SIZE = 500


def leading_eigenvalue(system: System, state: State, damping: Any = 0.0) -> Any:
    """The largest real part of an eigenvalue of the Jacobian at `state`, less `damping` on its diagonal."""
    if state.size <= _DENSE_SIZE:
        return dense_leading_eigenvalue(system, state, damping)
    if is_transformed((system, state)):
        raise InputError(
            f"Under jit, vmap or grad, eigenvalues are limited to {_DENSE_SIZE} variables, but there are "
            f"{state.size:,}. Ask for them outside the transformation."
        )
    return _sparse_leading(system, state, damping) if np.isfinite(state).all() else np.float64(np.nan)


def is_stable(system: System, leading: Any) -> Any:
    """Whether no disturbance grows. One that merely stays, such as in a frozen link, does not count."""
    return leading <= by_precision(leading, 1e-8, 1e-4) * system.pace()


@compiled
def dense_leading_eigenvalue(system: System, state: State, damping: Any = 0.0) -> Array:
    jacobian = jax.jacfwd(system.velocity)(state) - damping * jnp.eye(state.size, dtype=state.dtype)
    is_known = jnp.isfinite(jacobian).all()
    return jnp.where(is_known, jnp.linalg.eigvals(jnp.where(is_known, jacobian, 0)).real.max(), jnp.nan)


@compiled
def _jacobian_times(system: System, state: State, vector: State) -> State:
    return jax.jvp(system.velocity, (state,), (vector,))[1]


def _sparse_leading(system: System, state: State, damping: Any) -> Any:
    from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

    # ARPACK's test is relative to the eigenvalue, and it misses a zero one, so the spectrum is moved.
    shift = float(system.pace())
    operator = LinearOperator(
        (state.size, state.size),
        lambda vector: _jacobian_times(system, state, vector) - (shift + damping) * vector,
        dtype=float,
    )
    guess = np.random.default_rng(0).uniform(0.5, 1, state.size)
    try:
        values = eigs(
            operator, 1, which="LR", v0=guess, ncv=40, tol=1e-10, maxiter=500, return_eigenvectors=False
        )
    except ArpackNoConvergence:
        warn("The leading eigenvalue did not converge and is NaN. Follow a trajectory from nearby instead.")
        return np.float64(np.nan)
    return values.real.max() + shift
