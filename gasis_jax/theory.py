"""The theorems of Achterberg et al. (2020) and Guo et al. (2013), for any rule tensor."""

from gasis_jax.analysis.moments import identity, link_density_estimate
from gasis_jax.analysis.theorems import (
    h,
    healthy_link_density,
    lower_bound,
    table,
    threshold_class,
    unstable_above,
)

__all__ = [
    "h",
    "healthy_link_density",
    "identity",
    "link_density_estimate",
    "lower_bound",
    "table",
    "threshold_class",
    "unstable_above",
]
