"""Which parameters are fitted, and where they may lie. A point holds the logarithms of the free ones."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gasis_jax.errors import InputError, unknown
from gasis_jax.model.checks import number
from gasis_jax.model.graph import Graph
from gasis_jax.model.rates import default_epsilon

Floats = NDArray[np.float64]


class Range(NamedTuple):
    """A parameter's value if it is neither given nor free, and where to look for it if it is free."""

    default: float | None
    least: float
    typical: float
    most: float
    is_fraction: bool = False


def fraction_range(default: float | None, typical: float) -> Range:
    return Range(default, 1e-6, typical, 1.0, is_fraction=True)


def rate_ranges(graph: Graph, slowest: float, typical: float, fastest: float) -> dict[str, Range]:
    """The five rates, for data that can show rates of one node or link from `slowest` to `fastest`."""
    degree = max(graph.degrees.mean(), 1)
    per_link = 3 / degree
    plain = Range(1.0, slowest, typical, fastest)
    return {
        "beta": Range(None, slowest / degree, typical * per_link, fastest * per_link),
        "delta": plain,
        "epsilon": Range(default_epsilon(graph.n_nodes), slowest, typical / 30, fastest),
        "zeta": plain,
        "xi": plain._replace(least=slowest / degree),
    }


def free_names(free: Any) -> list[str]:
    if not isinstance(free, Iterable) or not (names := [free] if isinstance(free, str) else list(free)):
        raise InputError(f'free must name the rates to fit, such as ["beta", "zeta"], not {free!r:.60}.')
    return list(dict.fromkeys(map(str, names)))


@dataclass(frozen=True)
class Parameters:
    """`values` holds every parameter: a fixed one's value, and a free one's first guess."""

    values: dict[str, float]
    free: dict[str, Range]

    @staticmethod
    def of(ranges: Mapping[str, Range], free: Iterable[str], given: Mapping[str, Any]) -> "Parameters":
        free = list(free)
        for name in (*free, *given):
            if name not in ranges:
                raise unknown("rate", name, ranges)
        if {"zeta", "xi"} <= ranges.keys() - {*free} and "xi" in given:
            given = {"zeta": number("xi", given["xi"]), **given}  # as in simulate, where omega is 1
        values, limits = {}, {}
        for name, span in ranges.items():
            value = number(name, given[name]) if name in given else None
            if value is not None and span.is_fraction and value > 1:
                raise InputError(f"{name} must be a fraction between 0 and 1, not {value:g}.")
            if name in free:
                value = value or span.typical
                most = span.most if span.is_fraction else max(span.most, 10 * value)
                limits[name] = span._replace(least=min(span.least, value / 10), most=most)
            elif value is None and (value := span.default) is None:
                raise InputError(f"{name} has no default. Give its value, or name it among the free rates.")
            values[name] = value
        return Parameters(values, {name: limits[name] for name in free})

    @property
    def guess(self) -> Floats:
        return np.log([self.values[name] for name in self.free])

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        low, high = np.log([(span.least, span.most) for span in self.free.values()]).T
        return low, high

    def at(self, point: Floats) -> dict[str, float]:
        return self.values | dict(zip(self.free, np.exp(point).tolist(), strict=True))

    def slopes(self, jacobian: Floats, point: Floats) -> Floats:
        """From the Jacobian with respect to all the `values`, that with respect to a point."""
        return jacobian[:, [list(self.values).index(name) for name in self.free]] * np.exp(point)
