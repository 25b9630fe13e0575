"""Step sizes under which derivatives are as accurate as the trajectory itself."""

from typing import Any

import diffrax
import jax
import jax.numpy as jnp

from gasis_jax.ode.system import State, System


class StableSteps(diffrax.AbstractStepSizeController):
    """Error control, with steps kept inside the explicit solver's region of stability.

    A state at rest shows no error, so error control alone would let the steps grow until the derivatives,
    which it cannot see, explode. One round of power iteration per step tracks the fastest rate.
    """

    error_control: diffrax.PIDController

    def wrap(self, direction: Any) -> "StableSteps":
        return self  # time runs forwards

    def init(
        self, terms: Any, t0: Any, t1: Any, y0: Any, dt0: Any, args: Any, func: Any, error_order: Any
    ) -> tuple[Any, Any]:
        end, inner = self.error_control.init(terms, t0, t1, y0, dt0, args, func, error_order)
        return end, (inner, jnp.zeros_like(y0))

    def adapt_step_size(
        self,
        t0: Any,
        t1: Any,
        y0: Any,
        y1_candidate: Any,
        args: Any,
        y_error: Any,
        error_order: Any,
        controller_state: Any,
    ) -> tuple[Any, ...]:
        inner, probe = controller_state
        keep, begin, end, jumped, inner, result = self.error_control.adapt_step_size(
            t0, t1, y0, y1_candidate, args, y_error, error_order, inner
        )
        longest, probe = _longest_step(*jax.lax.stop_gradient((args, y0, probe)))
        return keep, begin, jnp.minimum(end, begin + longest), jumped, (inner, probe), result


def _longest_step(system: System, state: State, probe: State) -> tuple[Any, State]:
    probe += 1e-3 * jnp.cos(jnp.arange(state.size, dtype=state.dtype))  # keeps every mode present
    velocity, image = jax.jvp(system.velocity, (state,), (probe,))
    length = jnp.linalg.norm(image) + jnp.finfo(state.dtype).eps
    # With nobody infected, only derivatives grow, and nothing else asks for steps that can follow them.
    is_healthy = ~(system.infection(state).any() | system.infection(velocity).any())
    return jnp.where(is_healthy, 0.2, 2.5) * jnp.linalg.norm(probe) / length, image / length
