"""What several test files share."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

PAW = [(0, 1), (0, 2), (1, 2), (2, 3)]
PAW_RATES = {"beta": 1.5, "delta": 1, "epsilon": 0.1, "zeta": 0.7, "xi": 1.3}
ENGINES = ["step", "exact"]
# What the step engine's default dt may add to the sampling error.
BIAS = {"step": 0.005, "exact": 0}


def reference(name):
    """Values from an independent simulator and master equation. reference/README.md says how."""
    return pd.read_csv(Path(__file__).parent / "reference" / f"{name}.csv")


def assert_within(found, expected, error, bias=0.0, errors=4):
    found, expected, error = np.broadcast_arrays(*map(np.asarray, (found, expected, error)))
    excess = np.abs(found - expected) - bias - errors * error
    assert (excess <= 1e-12).all(), f"{found} is not {expected} to within {errors} x {error} + {bias}"


def assert_repeats(result, stored):
    """Whether `result` is the run that was `stored`, perhaps by another version of jax.

    That may round a chance of the step engine differently, which changes a few flips in a million. New
    random numbers would move the means by more than a standard error.
    """
    assert (set(result.variables), result.sizes) == (set(stored.variables), stored.sizes)
    if stored.attrs["method"] == "exact":
        xr.testing.assert_allclose(result, stored, rtol=1e-12)
        return
    for name in ("prevalence", "link_density", "components"):
        assert_within(result[name], stored[name], stored[f"{name}_se"], errors=0.25)


def start_python(*arguments, **environment):
    return subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process, status=0):
    """The process's output and errors, once it has ended with this status."""
    try:
        output, errors = process.communicate(timeout=300)
    finally:
        process.kill()
    assert process.returncode == status, errors
    return output, errors
