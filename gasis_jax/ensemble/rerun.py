"""`rerun`: a result's call, made again from its attrs."""

from collections.abc import Callable
from typing import Any

import xarray as xr

from gasis_jax.ensemble.recipe import call_of
from gasis_jax.ensemble.simulate import simulate
from gasis_jax.ensemble.sweep import sweep

_FUNCTIONS: dict[str, Callable[..., xr.Dataset]] = {"sweep": sweep, "simulate": simulate}
_ALTERNATIVES = {"tau": ["beta"], "beta": ["tau"], "omega": ["zeta"], "zeta": ["omega"]}
_ALTERNATIVES |= {"start": ["infected", "links"], "infected": ["start"], "links": ["start"]}
_STEP_ONLY = ["dt", "shared_noise"]


def rerun(result: xr.Dataset, **changes: Any) -> xr.Dataset:
    """Repeat the `sweep` or `simulate` call that made `result`, with any keywords changed.

    exact = rerun(load("sweep.nc"), method="exact")
    """
    function, keywords = call_of(result)
    outdated = [name for changed in changes for name in _ALTERNATIVES.get(changed, [])]
    if changes.get("method", "step") != "step":
        outdated += _STEP_ONLY
    kept = {name: value for name, value in keywords.items() if name not in outdated}
    return _FUNCTIONS[function](**kept | changes)
