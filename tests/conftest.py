import os

import matplotlib
import pytest

matplotlib.use("Agg")
# Stored samples hold a CPU's bits, and parallel workers cannot share a GPU. `gasis bench` checks that.
os.environ.setdefault("JAX_PLATFORMS", "cpu")


@pytest.fixture(autouse=True, scope="session")
def _own_cache_folder(tmp_path_factory):
    """The command keeps compiled programs in the user's cache, which tests must leave alone."""
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))
    os.environ.pop("JAX_COMPILATION_CACHE_DIR", None)
