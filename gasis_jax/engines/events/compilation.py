"""How Numba compiles and caches the event loop."""

import hashlib
from collections.abc import Callable
from importlib import resources
from typing import Any, TypeVar, cast

import numba

from gasis_jax.errors import warn

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Reference counting would cost more than an event. Without it, compiled code can make no new arrays.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}


def compiled(function: _Function) -> _Function:
    """Compile a function that Python calls, and keep its code on disk."""
    # Numba watches only the function's own file, and its cache outlives an upgrade. It files code by name,
    # so a name that follows all the sources keeps it from serving code whose helpers have changed.
    function.__qualname__ += f"_{_digest_of_sources()}"
    try:
        return cast(_Function, numba.njit(function, nogil=True, cache=True, **_OPTIONS))
    except RuntimeError as error:
        if "cannot cache" not in str(error):
            raise
    warn(
        "The exact engine found no folder to keep its compiled code in, so every run compiles it again. "
        "Set NUMBA_CACHE_DIR to a folder that you can write to."
    )
    return cast(_Function, numba.njit(function, nogil=True, **_OPTIONS))


def inlined(function: _Function) -> _Function:
    return cast(_Function, numba.njit(function, forceinline=True, **_OPTIONS))


def _digest_of_sources() -> str:
    sources = [path for path in resources.files(__package__).iterdir() if path.name.endswith(".py")]
    return hashlib.sha256(b"".join(sorted(path.read_bytes() for path in sources))).hexdigest()[:12]
