"""The front door for graphs: whatever the source, one `Graph` and at most one notice."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np

from gasis_jax.errors import InputError, warn
from gasis_jax.model import conversion, specs
from gasis_jax.model.cleanup import Cleanup, RawGraph, simplify
from gasis_jax.model.graph import Graph

if TYPE_CHECKING:
    import networkx as nx
    from scipy.sparse import sparray, spmatrix

GraphLike: TypeAlias = Union[Graph, str, os.PathLike[str], "nx.Graph", "sparray", "spmatrix", Iterable[Any]]


def read_graph(source: GraphLike, **options: Any) -> Graph:
    """A `Graph` from a file, a spec or another library's graph."""
    return as_graph(source, **options)


def as_graph(source: GraphLike, weighted: bool = False, **options: Any) -> Graph:
    """`source` as a `Graph`, for a call that uses the link weights or does not."""
    if isinstance(source, Graph):
        return source
    graph, cleanup = load_graph(source, **options)
    if findings := cleanup.findings(not weighted and cleanup.origin != "built-in network"):
        warn(f"Read {graph.n_nodes:,} nodes and {graph.n_links:,} links: {'; '.join(findings)}.")
    return graph


def load_graph(source: GraphLike) -> tuple[Graph, Cleanup]:
    """The graph and what was done to it, with no notice."""
    return simplify(_raw_graph(source))


def _raw_graph(source: Any) -> RawGraph:
    if isinstance(source, Graph):
        return RawGraph(source.labels, source.links, source.weights)
    if isinstance(source, str | os.PathLike):
        if not Path(source).is_file():
            return specs.from_spec(str(source))
        import networkx as nx

        return conversion.from_networkx(nx.read_edgelist(source, nodetype=int))
    if hasattr(source, "is_multigraph"):
        return conversion.from_networkx(source)
    if hasattr(source, "tocoo"):
        return conversion.from_matrix(source)
    if hasattr(source, "__array__") and len(set(np.shape(source))) == 1:
        return conversion.from_matrix(np.asarray(source))
    if isinstance(source, Iterable):
        return conversion.from_links(source)
    raise InputError(f"Cannot make a graph from {source!r:.60}. Give a file, a spec or a networkx graph.")
