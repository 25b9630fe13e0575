"""`gasis graph`, and the options with which every command reads its files."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from gasis_jax.errors import InputError

if TYPE_CHECKING:
    from gasis_jax.model.graph import Graph

_GRAPH_HELP = "A network file, or a spec such as complete:40, erdos-renyi:1000,m=5000 or karate."

GraphOption = Annotated[str, typer.Option("--graph", metavar="FILE|SPEC", help=_GRAPH_HELP)]
ReadOption = Annotated[
    list[str] | None,
    typer.Option(
        "--read",
        metavar="NAME=VALUE",
        help="A reading option, for a file that is ambiguous; may be repeated. Names: format, columns, "
        "weight, label, header, delimiter, decimal, comments, date_format, encoding, member.",
    ),
]


def reading_options(settings: list[str] | None) -> dict[str, Any]:
    """The keywords for a reader, from the values of `--read`."""
    options: dict[str, Any] = {}
    for setting in settings or []:
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--read takes NAME=VALUE, such as format=edges, not {setting!r}.")
        name = name.strip().replace("-", "_")
        is_switch = name in ("header", "comments", "weight") and value.lower() in ("true", "false")
        options[name] = value.lower() == "true" if is_switch else value
    return options


def graph_from_options(source: str, read: list[str] | None, weighted: bool = False) -> "Graph":
    """The graph that a command's `GraphOption` and `ReadOption` name."""
    from gasis_jax.io.graphs import graph_with_notice

    return graph_with_notice(source, reading_options(read), weighted)


def show_graph(
    source: Annotated[str, typer.Argument(metavar="FILE|SPEC", help=_GRAPH_HELP)], read: ReadOption = None
) -> None:
    """Show what is read from a network file or a spec."""
    from gasis_jax.io.graphs import load_graph

    network, cleanup = load_graph(source, **reading_options(read))
    degrees, weights = network.degrees, network.weights
    rows = {
        "read as": cleanup.origin,
        "nodes": f"{network.n_nodes}",
        "links": f"{network.n_links}",
        "labels": ", ".join(map(repr, network.labels[:5])) + ", ..." * (network.n_nodes > 5),
        "degrees": f"{degrees.min()} to {degrees.max()}, mean {degrees.mean():.4g}",
        "weights": "none"
        if weights is None or not weights.size
        else f"{weights.min():g} to {weights.max():g}",
        "clean-up": f"\n{'':10}".join(cleanup.findings(mention_weights=False)) or "none needed",
    }
    for name, value in rows.items():
        typer.echo(f"{name:10}{value}")
