"""Plots of results. Each plot takes matplotlib axes as `ax`, or makes them, and returns them."""

from gasis_jax.plot.canvas import panels
from gasis_jax.plot.lines import bifurcation, curves, distribution, threshold, trajectories
from gasis_jax.plot.maps import contour, heatmap
from gasis_jax.plot.networks import network

__all__ = [
    "bifurcation",
    "contour",
    "curves",
    "distribution",
    "heatmap",
    "network",
    "panels",
    "threshold",
    "trajectories",
]
