"""Checks that the fronts of all deterministic models share. Traced values pass on their shape alone."""

from typing import Any

import jax.numpy as jnp
import numpy as np

from gasis_jax.errors import InputError
from gasis_jax.model.checks import increasing_times, is_traced, non_negative_or_traced
from gasis_jax.model.rates import LINK_RATES, RATE_NAMES, Rates


def checked(name: str, value: Any, size: int | None = None, each: str = "") -> Any:
    """`value` as one non-negative number or, if `size` is given, as one for `each` node or link."""
    array = non_negative_or_traced(name, value)
    if array.shape not in ((), (size,)):
        allowed = "one number" if size is None else f"one number, or one for each of the {size} {each}s"
        raise InputError(
            f"{name} must be {allowed} here, but has shape {array.shape}. For a grid use sweep or jax.vmap."
        )
    return array * 1.0  # a traced integer becomes a float


def probability(name: str, value: Any, size: int | None = None, each: str = "") -> Any:
    """As `checked`, and at most 1."""
    return at_most_one(name, checked(name, value, size, each))


def at_most_one(name: str, array: Any) -> Any:
    if not is_traced(array) and np.any(array > 1):
        raise InputError(f"{name} must lie between 0 and 1, but it holds {np.max(array):g}.")
    return array


def checked_rates(rates: Rates, n_nodes: int | None = None, n_links: int | None = None) -> Rates:
    """`rates`, each one number or, if the sizes are given, one per node or link."""
    if not isinstance(rates, Rates):
        raise InputError(f"rates must be a gasis_jax.Rates, such as Rates(beta=0.5), not {rates!r:.60}.")
    sizes = {name: (n_links, "link") if name in LINK_RATES else (n_nodes, "node") for name in RATE_NAMES}
    return Rates(**{name: checked(name, getattr(rates, name), *sizes[name]) for name in RATE_NAMES})


def checked_times(times: Any) -> Any:
    return jnp.atleast_1d(jnp.asarray(times)) * 1.0 if is_traced(times) else increasing_times("times", times)


def is_degree(graph: Any) -> bool:
    """Whether `graph` is no graph but a number, which stands for a mean degree."""
    is_array = hasattr(graph, "dtype") and np.shape(graph) == ()
    return is_array or (isinstance(graph, int | float) and not isinstance(graph, bool))
