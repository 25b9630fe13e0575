"""What all plots share: axes, names, and the choice of what to draw."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import LogLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation

from gasis_jax.errors import InputError, unknown
from gasis_jax.io.labels import plot_text
from gasis_jax.model.checks import whole_number

_MOST_NAMED_LINES = 8
_WIDEST_SHORT_RANGE = 200  # on a log axis, where powers of ten alone are too few to read
_INCHES_TO_LEGEND = 0.45
_NOTES = ("lower bound", "not converged")  # last in a legend
_SYMBOLS = {name: rf"$\{name}$" for name in ("tau", "omega", "beta", "delta", "zeta", "xi", "gamma")} | {
    "epsilon": r"$\varepsilon$",
    "tau_c": r"$\tau_c$",
    "w_ss": r"$w_{SS}$",
    "w_si": r"$w_{SI}$",
    "w_ii": r"$w_{II}$",
    "effective_tau": r"$k\tau$",
    "reinforcement": "$e$",
}
_WORDS = {
    "tau": "effective infection rate",
    "omega": "effective link-breaking rate",
    "beta": "infection rate",
    "delta": "curing rate",
    "gamma": "curing rate",
    "epsilon": "self-infection rate",
    "zeta": "link-breaking rate",
    "xi": "link-creation rate",
    "tau_c": "epidemic threshold",
    "w_ss": "rewiring weight",
    "w_si": "rewiring weight",
    "w_ii": "rewiring weight",
    "rate": "rewiring rate",
    "effective_tau": "infection strength",
    "gap": "gap between the two starts",
    "components": "number of components",
    "level": "prevalence",
    "prevalence_var": "variance of prevalence",
    "prevalence_distribution": "probability",
    "degree_distribution_s": "share of susceptible nodes",
    "degree_distribution_i": "share of infected nodes",
    "connected": "probability of being connected",
    "largest_component": "share in the largest component",
    "ss_fraction": "share of links that are SS",
    "si_fraction": "share of links that are SI",
    "ii_fraction": "share of links that are II",
}


def panels(titles: Iterable[str], *, columns: int = 3) -> dict[str, Axes]:
    """A new figure with one titled panel for each title, row by row.

    for model, ax in panels(["ASIS", "AID"]).items():
        curves(sweep(model, "complete:40", tau=[0.1, 0.5, 1]), ax=ax)
    """
    from matplotlib import pyplot

    titles = [titles] if isinstance(titles, str) else list(titles)
    if not 0 < len(titles) == len(set(titles)):
        raise InputError("Give one or more titles, each different from the others.")
    columns = min(whole_number("columns", columns, 1), len(titles))
    rows = -(-len(titles) // columns)
    figure = pyplot.figure(figsize=(4.4 * columns + 0.6, 3.6 * rows), layout=roomy_layout())
    return {title: figure.add_subplot(rows, columns, k, title=title) for k, title in enumerate(titles, 1)}


def roomy_layout() -> ConstrainedLayoutEngine:
    """Keeps a colour bar's label apart from that of the next panel."""
    return ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.08)


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def axis_label(name: Hashable) -> str:
    words = _WORDS.get(str(name), plot_text(name).replace("_", " "))
    return f"{words} {_SYMBOLS.get(str(name), '')}".strip()


def variable(result: xr.Dataset, name: str) -> xr.DataArray:
    if not isinstance(result, xr.Dataset):
        raise InputError(f"Plots take a whole result and a metric's name, not a {type(result).__name__}.")
    if name not in result.data_vars:
        raise unknown("metric", name, [str(each) for each in result if not str(each).endswith("_se")])
    if not result[name].size:
        raise InputError("The selection is empty, so there is nothing to plot. Widen it.")
    return result[name]


def chosen_axis(values: xr.DataArray, name: str | None, taken: Sequence[str] = ()) -> str:
    """The axis called `name`, or else the first free one, preferring those with several values."""
    free = sorted(
        (str(dim) for dim in values.dims if dim not in taken), key=lambda dim: values.sizes[dim] < 2
    )
    if not free:
        raise InputError(f"This plot needs {len(taken) + 1} or more axes. Give more of the rates as lists.")
    if name is not None and name not in free:
        raise unknown("axis", name, free)
    return name or free[0]


def scale_of(values: Any) -> str:
    """Logarithmic for values that are spaced so, over more than a decade."""
    values = np.sort(np.asarray(values))
    if values.dtype.kind not in "fiu" or len(values) < 4 or not 0 < 10 * values[0] < values[-1]:
        return "linear"
    linear, log = (np.std(steps) / np.mean(steps) for steps in (np.diff(values), np.diff(np.log(values))))
    return "log" if log < linear / 2 else "linear"


def lines_of(
    result: xr.Dataset, dims: Sequence[Hashable], ax: Axes, style: dict[str, Any]
) -> Iterator[tuple[xr.Dataset, dict[str, Any]]]:
    """Each combination of `dims`, with its line's style. Many lines get a colour bar, and few a legend."""
    combinations = list(product(*(range(result.sizes[dim]) for dim in dims)))
    varying = [dim for dim in dims if result.sizes[dim] > 1]
    shades = None
    if len(combinations) > _MOST_NAMED_LINES and "color" not in style:
        if len(varying) > 1 or result[varying[0]].dtype.kind not in "fiu":
            raise InputError(f"That is {len(combinations)} lines. Select fewer: .sel({varying[-1]}=...).")
        values = result[varying[0]].values
        norm = (LogNorm if scale_of(values) == "log" else Normalize)(values.min(), values.max())
        shades = ScalarMappable(norm, colormaps["viridis"])
        ax.figure.colorbar(shades, ax=ax, label=axis_label(varying[0]))
    for number, positions in enumerate(combinations):
        line = result.isel(dict(zip(dims, positions, strict=True)))
        names = [style["label"]] if style.get("label") else []
        own: dict[str, Any] = {}
        if shades is not None:
            own["color"], names = shades.to_rgba(line[varying[0]].item()), names * (number == 0)
        elif varying:
            own["color"], names = f"C{number}", [*names, *(_setting(line[dim]) for dim in varying)]
        yield line, own | style | {"label": ", ".join(names) or None}


def finish(ax: Axes, x: Hashable, y: Hashable, *, is_full: bool = False) -> Axes:
    """Label the axes and the lines. The legend of a plot that `is_full` goes below it."""
    ax.set(xlabel=axis_label(x), ylabel=axis_label(y))
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log" and high / low < _WIDEST_SHORT_RANGE:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
    entries = sorted(zip(*ax.get_legend_handles_labels(), strict=True), key=lambda each: each[1] in _NOTES)
    if entries:
        below = ax.transAxes + ScaledTranslation(0, -_INCHES_TO_LEGEND, ax.figure.dpi_scale_trans)
        outside: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        place = outside | {"ncols": 2, "frameon": False} if is_full else {}
        ax.legend(*zip(*entries, strict=True), fontsize="small", **place)
    return ax


def mark_unconverged(ax: Axes, x: Any, y: Any, color: str = "black") -> None:
    if np.size(x):
        is_first = "not converged" not in ax.get_legend_handles_labels()[1]
        ax.plot(x, y, "x", color=color, markersize=4, zorder=3, label="not converged" if is_first else None)


def _setting(coordinate: xr.DataArray) -> str:
    name, value = str(coordinate.name), coordinate.item()
    if isinstance(value, str):
        return plot_text(value)
    return f"{_SYMBOLS.get(name, name)} = {f'{value:.3g}' if isinstance(value, float) else plot_text(value)}"
