"""A model's curves where the data are: from the equations, with their slopes, and from the simulator."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gasis_jax.fitting.derivatives import with_jacobian
from gasis_jax.fitting.families import Family
from gasis_jax.fitting.observations import QUANTITIES, Observations
from gasis_jax.fitting.parameters import Floats, Parameters
from gasis_jax.model.graph import Graph

_BLOCK = 64  # times are padded to a multiple, so that tables of similar length share compiled code


@dataclass(frozen=True)
class Problem:
    """Curves are flat vectors over a grid of (share, quantity, time), and `cells` picks the data's.

    Attributes:
        table: every observation, including those at time zero that the start settles.
        shares: by series, the factor on the start's value.
    """

    family: Family
    graph: Graph
    parameters: Parameters
    table: Observations
    shares: dict[Any, float]

    @cached_property
    def is_used(self) -> NDArray[np.bool_]:
        start_is_free = self.family.equations.start in self.parameters.free
        return (self.table.rows["time"].to_numpy() > 0) | (start_is_free & (self.table.quantity == 0))

    @cached_property
    def data(self) -> Observations:
        """The observations that depend on the free parameters."""
        return self.table.where(self.is_used)

    @cached_property
    def times(self) -> Floats:
        return np.unique(self.table.rows["time"])

    @cached_property
    def axes(self) -> tuple[Floats, Floats]:
        """The grid's times and shares."""
        return np.pad(self.times, (0, -len(self.times) % _BLOCK), "edge"), np.unique([*self.shares.values()])

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.axes[1]), len(QUANTITIES), len(self.axes[0])

    @cached_property
    def table_cells(self) -> NDArray[np.intp]:
        rows = self.table.rows
        shares = np.searchsorted(self.axes[1], [self.shares[series] for series in rows["series"]])
        places = shares, self.table.quantity, np.searchsorted(self.times, rows["time"])
        return np.ravel_multi_index(places, self.shape)

    @cached_property
    def cells(self) -> NDArray[np.intp]:
        return self.table_cells[self.is_used]

    def solve(self, point: Floats) -> tuple[Floats, Floats]:
        """The equations' curves, and their Jacobian with respect to the point."""
        curves, jacobian = with_jacobian(self.family.equations.curves, self.parameters.at(point), *self.axes)
        return curves, self.parameters.slopes(jacobian, point)

    def departures(self, point: Floats, replicas: int, rng: np.random.Generator) -> Floats:
        """Exact runs less the equations' curves, a row for each run.

        Runs start with whole nodes, so both are taken at the nearest start that does.
        """
        assert self.family.simulate is not None
        values, runs = self.parameters.at(point), np.zeros((replicas, *self.shape))
        starts = np.array([whole_nodes(values["infected"] * share, self.graph) for share in self.axes[1]])
        for place, start in enumerate(starts):
            result = self.family.simulate(
                values, infected=start, times=self.times, replicas=replicas,
                seed=int(rng.integers(2**62)), method="exact", progress=False,
            )  # fmt: skip
            for quantity in np.unique(self.table.quantity):
                runs[:, place, quantity, : len(self.times)] = result[QUANTITIES[quantity]].values
        unit = values | {"infected": 1.0}
        curves, _ = with_jacobian(self.family.equations.curves, unit, self.axes[0], starts)
        return runs.reshape(replicas, -1) - curves


def whole_nodes(fraction: float, graph: Graph) -> float:
    """The fraction with which the simulator starts when it is asked for this one."""
    return int(np.clip(round(fraction * graph.n_nodes), fraction > 0, graph.n_nodes)) / graph.n_nodes
