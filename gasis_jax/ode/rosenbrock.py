"""One step of ROS34PW2 (Rang and Angermann 2005), a linearly implicit method of order 3.

It keeps its order with any matrix in place of the Jacobian. So a system on a graph can step with the
diagonal alone, which holds the stiffness that hubs cause.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from gasis_jax.ode.linear import Operator
from gasis_jax.ode.system import State

GAMMA = 0.435866521508459
_ALPHA = np.array(
    [
        [0, 0, 0, 0],
        [0.87173304301691801, 0, 0, 0],
        [0.84457060015369423, -0.11299064236484185, 0, 0],
        [0, 0, 1, 0],
    ]
)
_GAMMAS = np.array(
    [
        [GAMMA, 0, 0, 0],
        [-0.87173304301691801, GAMMA, 0, 0],
        [-0.90338057013044082, 0.054180672388095326, GAMMA, 0],
        [0.24212380706095346, -1.2232505839045147, 0.54526025533510214, GAMMA],
    ]
)
_ORDER_3 = np.array([0.24212380706095346, -1.2232505839045147, 1.5452602553351020, GAMMA])
_ORDER_2 = np.array([0.37810903145369372, -0.096042292212423178, 0.5, 0.21793326075422950])

# In these variables no stage multiplies by the Jacobian (Hairer and Wanner, section IV.7).
_INVERSE = np.linalg.inv(_GAMMAS)
_POINTS, _MEMORY = np.tril(_ALPHA @ _INVERSE, -1), -np.tril(_INVERSE, -1)
_CHANGE, _ERROR = _ORDER_3 @ _INVERSE, (_ORDER_3 - _ORDER_2) @ _INVERSE


def step(velocity: Operator, solve: Operator, state: State, dt: Array) -> tuple[State, State]:
    """The change over `dt`, and its error. `solve` applies the inverse of `1 / (GAMMA dt) - J`."""

    def stage(earlier: Any, weights: Any) -> tuple[Any, None]:
        points, memory = weights
        return (
            *earlier[1:],
            solve(velocity(state + _mix(points, earlier)) + _mix(memory, earlier) / dt),
        ), None

    # A loop compiles the right side once. Stages queue up from the right, and so do their weights.
    queued = [[np.roll(row, -k) for k, row in enumerate(table)] for table in (_POINTS, _MEMORY)]
    weights = tuple(jnp.asarray(np.array(table), state.dtype) for table in queued)
    stages, _ = jax.lax.scan(stage, (jnp.zeros_like(state),) * 4, weights)
    return _mix(_CHANGE.tolist(), stages), _mix(_ERROR.tolist(), stages)


def _mix(weights: Any, stages: tuple[State, ...]) -> Any:
    return sum(weight * stage for weight, stage in zip(weights, stages, strict=True))
