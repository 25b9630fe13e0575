"""Panel data: the state of every node and link at successive times."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from gasis_jax.errors import InputError
from gasis_jax.fitting.observations import DAY, as_frame
from gasis_jax.fitting.transitions import Transitions, log_likelihood, tally, values_of
from gasis_jax.io.graphs import GraphLike, as_graph
from gasis_jax.io.tables import TableLike, read_table
from gasis_jax.model.checks import increasing_times
from gasis_jax.model.graph import Graph
from gasis_jax.model.rates import Rates
from gasis_jax.model.rules import Model, as_model
from gasis_jax.ode.arguments import checked_rates


class Panel:
    """Snapshots of all nodes and links, for `fit` and `rank_models`.

        Panel(graph, times, nodes, links)
        Panel.from_tables(graph, "nodes.csv", "links.csv")
        Panel.from_result(simulate("ASIS", graph, tau=1, times=times, snapshots="all"))

    Args:
        times: of the snapshots, as increasing numbers or as dates, which count in days.
        nodes: 1 for infected and 0 for susceptible, over (time, node) or (series, time, node).
        links: 1 for live and 0 for broken, likewise, in the order of `graph.links`. By default all are live.
    """

    def __init__(
        self, graph: GraphLike, times: ArrayLike, nodes: ArrayLike, links: ArrayLike | None = None
    ) -> None:
        self.graph, moments = as_graph(graph), np.atleast_1d(times)
        self.is_dated = moments.dtype.kind == "M"
        self.times = increasing_times("times", (moments - moments.min()) / DAY if self.is_dated else times)
        if len(self.times) < 2:
            raise InputError(
                "The panel has too few points: it takes two snapshots to see a change. Add more."
            )
        self.nodes = _states("nodes", nodes, len(self.times), self.graph.n_nodes)
        shape = (*self.nodes.shape[:2], self.graph.n_links)
        self.links = np.broadcast_to(True, shape) if links is None else _states("links", links, *shape[1:])
        if self.links.shape != shape:
            raise InputError(f"nodes has {shape[0]} series and links {len(self.links)}. Give both for each.")

    @staticmethod
    def from_result(result: xr.Dataset) -> "Panel":
        """From the snapshots of `simulate`, with a series for each replica, or of `rates_from_log`."""
        if not isinstance(result, xr.Dataset) or not {"node_state", "link_state"} <= set(result):
            raise InputError(
                'A panel must be a gasis_jax.Panel, or come from simulate(..., snapshots="all").'
            )
        if "link_ends" in result:
            raise InputError("Under rewiring the links move, which a panel cannot hold. Fit the curves.")
        states = at_one_point(result[["node_state", "link_state"]], ("replica", "snapshot", "node", "link"))
        states = states.transpose(..., "snapshot", "node", "link", missing_dims="ignore")
        labels = states["node"].values.tolist()
        places = {label: place for place, label in enumerate(labels)}
        try:
            ends = [[places[label] for label in states[end].values.tolist()] for end in ("source", "target")]
        except KeyError as error:
            raise InputError(
                f"The result has a link to the node {error}, but not that node. Keep all."
            ) from None
        graph = Graph(tuple(labels), np.array(ends, np.int32).T)
        return Panel(graph, *(states[name].values for name in ("snapshot", "node_state", "link_state")))

    @staticmethod
    def from_tables(
        graph: GraphLike,
        nodes: TableLike | Mapping[str, Any],
        links: TableLike | Mapping[str, Any] | None = None,
        **reading: Any,
    ) -> "Panel":
        """From tables or files, which may both have a column `series`.

        Args:
            nodes: `time`, `node` and `infected` (0 or 1), for every node at every time.
            links: `time`, `source` and `target` of the live links; or of any, with `live` (0 or 1).
            reading: the reading options for files.
        """
        network = as_graph(graph)
        table = _read(nodes, "nodes", ["node"], ["infected"], reading)
        axes = {"series": pd.Index(table["series"].unique()), "time": pd.Index(np.unique(table["time"]))}
        shape = len(axes["series"]), len(axes["time"])

        def spread(rows: pd.DataFrame, places: NDArray[np.intp], values: Any, size: int, blank: float) -> Any:
            indices = [axis.get_indexer(rows[name]) for name, axis in axes.items()]
            for name, index in zip(axes, indices, strict=True):
                if (index < 0).any():
                    stray = rows[name].iloc[np.argmin(index)]
                    raise InputError(f"The table of links has the {name} {stray}, which that of nodes lacks.")
            array, cells = np.full((*shape, size), blank), (*indices, places)
            array[cells] = values
            if not np.array_equal(array[cells], np.broadcast_to(values, len(rows)), equal_nan=True):
                raise InputError(
                    "A node or a link has two states at one time. Keep one, or add a column series."
                )
            return array

        places = network.node_positions(table["node"].tolist(), "The table of nodes")
        infected = spread(table, places, table["infected"].to_numpy(), network.n_nodes, np.nan)
        if np.isnan(infected).any():
            _, time, node = np.argwhere(np.isnan(infected))[0]
            raise InputError(
                f"The node {network.labels[node]!r} has no state at the time {axes['time'][time]}. "
                "A panel needs every node at every time: complete that snapshot, or drop it."
            )
        live = None
        if links is not None:
            table = _read(links, "links", ["source", "target"], [], reading)
            pairs = zip(table["source"].tolist(), table["target"].tolist(), strict=True)
            places = network.link_positions(pairs, "The table of links")
            live = spread(table, places, np.asarray(table.get("live", 1.0)), network.n_links, 0.0)
        return Panel(network, axes["time"].to_numpy(), infected, live)

    def log_likelihood(self, model: Model | str, rates: Rates) -> Any:
        """What `fit` maximises. It works under `jit`, `vmap` and `grad`, in the rates and the rules."""
        return log_likelihood(self._transitions.classes, values_of(as_model(model), checked_rates(rates)))

    @cached_property
    def _transitions(self) -> Transitions:
        return tally(self.graph, self.times, self.nodes, self.links)

    def __repr__(self) -> str:
        return f"Panel({len(self.nodes)} series of {len(self.times)} snapshots on {self.graph})"


def as_panel(graph: Graph, panel: Panel | xr.Dataset) -> Panel:
    if not isinstance(panel, Panel):
        panel = Panel.from_result(panel)
    if panel.graph.labels != graph.labels or not np.array_equal(panel.graph.links, graph.links):
        raise InputError("The panel was made for another graph. Give that one: Panel.graph holds it.")
    return panel


def at_one_point(result: xr.Dataset, allowed: tuple[str, ...]) -> xr.Dataset:
    """`result` with no other axes than these, or an error if it spans a grid of rates."""
    axes = [str(axis) for axis in result.dims if axis not in allowed]
    for axis in axes:
        if result.sizes[axis] > 1:
            raise InputError(f"The result has several values of {axis}. Pick one: result.isel({axis}=0).")
    return result.squeeze(axes)


def _states(name: str, values: Any, n_times: int, size: int) -> NDArray[np.bool_]:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(
            f"The rows of {name} must be of one length. Give every state at every time."
        ) from None
    if array.ndim not in (2, 3) or array.shape[-2:] != (n_times, size) or not len(array):
        raise InputError(
            f"{name} must have the shape ({n_times}, {size}), a row for each time, or be a stack of such "
            f"arrays, but has the shape {array.shape}."
        )
    if array.dtype != bool and (wrong := array[(array != 0) & (array != 1)]).size:
        raise InputError(f"{name} must hold only 0 and 1, with nothing missing, but holds {wrong[0]}.")
    return array.astype(bool).reshape(-1, n_times, size)


def _read(
    table: Any, what: str, labels: list[str], states: list[str], reading: Mapping[str, Any]
) -> pd.DataFrame:
    frame = read_table(as_frame(table), labels=[*labels, "series"], keep=["time", *states, "live"], **reading)
    needed = ["time", *labels, *states]
    for name in needed:
        if name not in frame:
            raise InputError(f"The table of {what} has no column {name!r}. It needs {', '.join(needed)}.")
    if frame["time"].dtype.kind not in "fM" or frame["time"].isna().any():
        raise InputError(f"The table of {what} needs a number or a date as the time of every row.")
    for name in frame.columns.intersection(["infected", "live"]):
        if frame[name].dtype.kind != "f":
            raise InputError(f"{name} must hold 0 or 1, not {frame[name][0]!r:.40}.")
    return frame if "series" in frame else frame.assign(series=0)
