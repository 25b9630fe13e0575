"""The `gasis` command. Its modules import the library inside their functions, to keep `--help` quick."""

import sys
import warnings
from typing import Any

import typer

from gasis_jax.cli.centrality import show_centrality
from gasis_jax.cli.graph import show_graph
from gasis_jax.errors import GasisWarning, InputError

app = typer.Typer(
    help="SIS epidemics on adaptive networks.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("centrality")(show_centrality)
app.command("graph")(show_graph)


@app.callback()
def _group() -> None:
    """SIS epidemics on adaptive networks."""


def main(arguments: list[str] | None = None) -> None:
    """Run the command. A fault of the input ends in one line, with status 2."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", GasisWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="gasis")
        except (InputError, OSError) as error:
            typer.echo(f"error: {error}", err=True)
            sys.exit(2)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    typer.echo(f"warning: {message}", err=True)
