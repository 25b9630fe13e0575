"""Every equilibrium of the limit of fast rewiring, from the cubic (B2) of Wu et al. (2016)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]
EQUILIBRIA = ("healthy", "critical", "endemic")


def fast_equilibria(w_ss: Values, w_si: Values, w_ii: Values, effective_tau: Values) -> dict[str, Any]:
    """For flat arrays of parameters, arrays over `(point, equilibrium)`, and each point's regime."""
    a = 2 * w_ss * w_ii - w_si * w_ii - w_ss * w_si
    b = w_ii * (2 * w_si - (2 + effective_tau) * w_ss)
    c = w_ii * (effective_tau * w_ss - w_si)
    with np.errstate(divide="ignore", invalid="ignore"):
        # This form of the roots loses no digits, and holds for a = 0.
        slope = np.sqrt(b * b - 4 * a * c)
        half = -(b + np.where(b < 0, -slope, slope)) / 2
        rising, falling = np.where(b < 0, [half / a, c / half], [c / half, half / a])
        prevalence = np.column_stack([np.zeros_like(c), rising, falling])
        exists = (prevalence > 0) & (prevalence < 1) | [True, False, False]
        i = np.where(exists, prevalence, np.nan).T
    healthy = 1 - i
    scale = healthy**2 * w_si * w_ii + 2 * healthy * i * w_ss * w_ii + i**2 * w_ss * w_si
    eigenvalue = np.stack([c, i[1] * slope, -i[2] * slope]) / scale

    is_endemic = exists[:, 2] & ~exists[:, 1]
    stable = np.column_stack([~is_endemic, np.zeros_like(is_endemic), eigenvalue[2] < 0])
    regime = np.select([is_endemic, stable[:, 2]], ["endemic", "bistable"], "extinct")
    return {
        "prevalence": i.T,
        "exists": exists,
        "eigenvalue": eigenvalue.T,
        "stable": stable,
        "regime": regime,
    }
