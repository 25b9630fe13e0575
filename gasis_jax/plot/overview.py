"""The figure that the command draws for a result."""

from collections.abc import Callable
from functools import partial

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gasis_jax.plot import lines, maps
from gasis_jax.plot.canvas import roomy_layout

_MOST_CURVES = 6


def overview(result: xr.Dataset) -> Figure:
    """Axes beyond the first two are shown at their first value, which the title gives."""
    attrs = result.attrs
    axes = [str(dim) for dim in result.converged.dims if dim != "branch"] if "converged" in result else []
    if attrs["function"] == "simulate":
        axes = ["time", *(str(dim) for dim in result.prevalence.dims if dim not in ("time", "replica"))]
    fixed = dict.fromkeys(axes[2:], 0)
    result = result.isel(fixed)
    panels = _panels(result, axes[:2])
    figure = Figure(figsize=(5.2 * len(panels), 4.2), layout=roomy_layout())
    for draw, ax in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
        draw(result, ax=ax)
    settings = "".join(f", {name} = {result[name].item():g}" for name in fixed)
    figure.suptitle(
        f"{attrs['model']} on {attrs['n_nodes']:,} nodes and {attrs['n_links']:,} links{settings}"
    )
    return figure


def _panels(result: xr.Dataset, axes: list[str]) -> list[Callable[..., Axes]]:
    function = result.attrs["function"]
    metrics = ["prevalence", "si_fraction" if "Rewiring" in result.attrs["model"] else "link_density"]
    if function == "simulate":
        return [partial(lines.trajectories, metric=metric) for metric in metrics]
    if function == "threshold":
        return [lines.threshold if axes else _probes]
    if not axes:
        return [lines.distribution if "prevalence_distribution" in result else _single_values]
    if function == "bistability":
        return [partial(maps.heatmap, metric="gap") if len(axes) > 1 else lines.bifurcation]
    if len(axes) > 1 and min(result.sizes[axis] for axis in axes) > _MOST_CURVES:
        return [partial(maps.heatmap, metric=metric) for metric in metrics]
    longest = max(axes, key=lambda axis: result.sizes[axis])
    return [partial(lines.curves, metric=metric, x=longest) for metric in metrics]


def _probes(found: xr.Dataset, ax: Axes) -> Axes:
    """The curve from which one threshold was read."""
    name = found.attrs["estimator"]
    curve = {
        metric: ("tau", found[f"probe_{metric}"].values)
        for metric in (name, f"{name}_se")
        if f"probe_{metric}" in found
    }
    ax.axvline(found.tau_c.item(), color="black", linestyle=":", label="threshold")
    ax.set_xscale("log")
    return lines.curves(xr.Dataset(curve, {"tau": found.probe_tau.values}), name, ax=ax)


def _single_values(result: xr.Dataset, ax: Axes) -> Axes:
    names = ["prevalence", "link_density"]
    ax.bar([name.replace("_", " ") for name in names], [result[name].max().item() for name in names])
    ax.set_ylabel("steady state")
    return ax
