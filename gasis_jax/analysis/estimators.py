"""Where a noisy curve crosses a level, or peaks. Each function takes probes sorted by tau."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

Floats = NDArray[np.float64]
FOUND, BELOW, ABOVE = "found", "below range", "above range"
_BANDWIDTHS = 12  # in the width of a peak's interval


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
    if low == 0 or high == np.inf:  # the curve is not seen to fall on both sides
        return Estimate(np.nan, low, high, ABOVE if high == np.inf else BELOW)
    # The top of a smoothed curve is steadier than the highest probe.
    candidates = np.geomspace(low, high, 257)[1:-1]
    weights = np.exp(-0.5 * (np.log(tau / candidates[:, None]) / np.log(high / low) * _BANDWIDTHS) ** 2)
    return Estimate(candidates[np.argmax(weights @ height / weights.sum(axis=1))], low, high)
