"""Where a noisy curve crosses a level, or peaks. Each function takes probes sorted by tau."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

Floats = NDArray[np.float64]
FOUND, BELOW, ABOVE = "found", "below range", "above range"


class Estimate(NamedTuple):
    """`low` and `high` are the nearest probes that the data rule out, or 0 and infinity if none is."""

    tau: float
    low: float
    high: float
    status: str = FOUND


def crossing(tau: Floats, prevalence: Floats, margin: Floats, level: float) -> Estimate:
    """The tau at which a rising prevalence, known to within `margin`, reaches `level`."""
    high = tau[prevalence - margin > level].min(initial=np.inf)
    low = tau[(prevalence + margin < level) & (tau < high)].max(initial=0)
    rising = isotonic_regression(prevalence).x
    if rising[0] >= level or rising[-1] < level:
        return Estimate(np.nan, low, high, BELOW if rising[0] >= level else ABOVE)
    after = int(np.searchsorted(rising, level))
    around = slice(after - 1, after + 1)
    estimate = np.exp(np.interp(level, rising[around], np.log(tau[around])))
    return Estimate(np.clip(estimate, low, high), low, high)


def peak(tau: Floats, height: Floats, margin: Floats) -> Estimate:
    """The tau at which a curve with one peak, known to within `margin`, is highest."""
    best = int(np.argmax(height - margin))
    rivals = np.flatnonzero(height + np.hypot(margin, margin[best]) >= height[best])
    low, high = np.concatenate([[0], tau, [np.inf]])[[rivals[0], rivals[-1] + 2]]
    if best in (0, len(tau) - 1) or not height.any():
        return Estimate(np.nan, low, high, BELOW if best == 0 and height.any() else ABOVE)
    # The centre of the cap above the lowest rival's error bar, which is steadier than the highest probe.
    cap = slice(max(rivals[0] - 1, 0), rivals[-1] + 2)
    position, above = np.log(tau[cap]), np.maximum(height[cap] - (height - margin)[rivals].min(), 0)
    weights = above * np.gradient(position)
    return Estimate(np.exp(np.average(position, weights=weights)) if weights.any() else tau[best], low, high)
