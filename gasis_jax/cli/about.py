"""`gasis models` and `gasis info`."""

import platform
from importlib.metadata import version

import typer

from gasis_jax._version import __version__
from gasis_jax.cli.machine import describe_devices

_LIBRARIES = ("jax", "jaxlib", "numba", "numpy", "scipy", "diffrax", "optax", "xarray", "networkx")


def show_models() -> None:
    """List the 36 instances of G-ASIS, with Table III of Achterberg et al. (2020)."""
    from gasis_jax.analysis.theorems import table
    from gasis_jax.model.rules import GATES

    typer.echo("A gate says on which pairs a rule acts:")
    for gate, acts in GATES.items():
        pairs = [pair for pair, value in zip(("SS", "SI", "II"), acts, strict=True) if value]
        typer.echo(f"  {gate:5}{', '.join(pairs)}")
    typer.echo(f"\n{table().to_string(index=False)}\n")
    typer.echo("The bounds are on tau_c, for delta = 1; rho is the graph's spectral radius.")
    typer.echo("--model takes a name above, BREAKING/CREATION, SIS, rewiring or selective-rewiring.")


def show_info() -> None:
    """Show the devices and the versions in use."""
    rows = {"gasis_jax": __version__, "devices": describe_devices(), "python": platform.python_version()}
    for name, value in (rows | {name: version(name) for name in _LIBRARIES}).items():
        typer.echo(f"{name:12}{value}")
