"""Float64 for the length of one call, with no change to JAX's global settings."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import equinox as eqx
import jax
import jax.experimental
import jax.numpy as jnp
import numpy as np

from gasis_jax.model.checks import is_traced

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def float64() -> AbstractContextManager[Any]:
    """A context in which JAX computes in double precision."""
    home: Any = jax if hasattr(jax, "enable_x64") else jax.experimental  # it moved after jax 0.7.2
    return home.enable_x64(True)


def is_transformed(values: Any) -> bool:
    """Whether a computation on `values` would be traced. Under `jit`, even one on constants is."""
    return is_traced(values) or is_traced(jax.lax.neg(np.float32(0)))


def compiled(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile `function`. A plain call runs in float64 and returns NumPy arrays.

    Under the caller's own transformation it runs in the caller's precision: JAX transposes, batches and
    lowers after any context of ours has ended, and would then mix the two.
    """
    jitted = eqx.filter_jit(function)

    def run(*args: Any, **kwargs: Any) -> Result:
        args, kwargs = jax.tree.map(_in_working_precision, (args, kwargs))
        return jitted(*args, **kwargs)

    @wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        if is_transformed((args, kwargs)):
            return run(*args, **kwargs)
        with float64():
            return jax.tree.map(np.array, run(*args, **kwargs))

    return call


def by_precision(array: Any, double: float, single: float) -> float:
    """The tolerance that suits the precision of `array`."""
    return double if array.dtype == np.float64 else single


def _in_working_precision(leaf: Any) -> Any:
    if isinstance(leaf, float) or eqx.is_inexact_array(leaf):
        convert: Any = jnp.asarray if isinstance(leaf, jax.Array) else np.asarray  # NumPy's is far quicker
        return convert(leaf, jnp.result_type(float))
    return leaf
