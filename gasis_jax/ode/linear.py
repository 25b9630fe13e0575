"""Solutions of `(shift - J) x = b`, where J is a system's Jacobian at a state."""

from collections.abc import Callable
from functools import partial, reduce
from operator import add, mul
from typing import Any

import jax
import jax.numpy as jnp
from jax.scipy.sparse import linalg
from jaxtyping import Array

from gasis_jax.ode.system import State, System

Operator = Callable[[State], State]

BICGSTAB = partial(linalg.bicgstab, tol=1e-4, maxiter=300)  # light on memory and quick to compile
GMRES = partial(linalg.gmres, restart=40, maxiter=30, solve_method="incremental")  # cannot break down


def shifted_jacobian(system: System, state: State, shift: Array) -> Operator:
    """`shift - J`, without a matrix."""
    _, jacobian = jax.linearize(system.velocity, state)
    return lambda vector: shift * vector - jacobian(vector)


def dense_solve(operator: Operator, vector: State) -> State:
    return jnp.linalg.solve(jax.jacfwd(operator)(vector), vector)


def dense_inverse(system: System, state: State, shift: Array) -> Operator:
    """The inverse of `shift - J` for a system of a few variables.

    Plain elimination fuses across a grid, where LAPACK would be called once per point. It does not pivot,
    which is safe for a time step, where error control rejects what an inexact inverse spoils.
    """
    index = jnp.arange(state.size)

    def eliminate(k: Array, matrix: Array) -> Array:
        is_k = index == k
        row = jnp.where(is_k, 1, matrix[k]) / matrix[k, k]
        return jnp.where(is_k[:, None], row, jnp.where(is_k, 0, matrix) - matrix[:, k, None] * row)

    matrix = shift * jnp.eye(state.size, dtype=state.dtype) - jax.jacfwd(system.velocity)(state)
    inverse = jax.lax.fori_loop(0, state.size, eliminate, matrix)
    # Plain additions, because XLA's reductions are several times slower on a CPU.
    return lambda vector: reduce(add, map(mul, inverse.T, vector))


def iterative_solve(method: Any, operator: Operator, diagonal: State, vector: State) -> tuple[State, Array]:
    """The solution by a Krylov `method`, given the operator's rough diagonal, and its backward error."""
    scaled = vector / diagonal
    size = jnp.abs(scaled).max()
    target = scaled / jnp.where(size > 0, size, 1)  # JAX's solvers take a short vector for zero

    def preconditioned(guess: State) -> State:
        return operator(guess) / diagonal

    solution, _ = method(preconditioned, target)
    return size * solution, jnp.abs(preconditioned(solution) - target).max() / (1 + jnp.abs(solution).max())
