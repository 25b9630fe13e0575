"""Whether the residuals of a fit to curves look as the model says they should."""

import numpy as np
import pandas as pd
from scipy import stats

from gasis_jax.fitting.problem import Problem
from gasis_jax.fitting.refinement import Estimate

_TOO_MUCH = 3.0  # times the variance that the model allows
_SOLVER_ERROR = 1e-6


def judge(problem: Problem, estimate: Estimate, residuals: pd.DataFrame) -> tuple[float, list[str]]:
    """The factor by which the covariance must grow, and the doubts that the user should hear of."""
    data, noise, notes = problem.data, estimate.noise, []
    plain = residuals["residual"].to_numpy()[problem.is_used]
    white, spare = noise.whiten(plain), len(data) - len(estimate.point)
    misfit = white @ white
    inflation = misfit / spare if stats.chi2.sf(misfit, spare) < 0.01 else 1.0
    if (excess := inflation * max(noise.share, 1)) > _TOO_MUCH:
        notes.append(
            f"The data scatter {np.sqrt(excess):.2g} times as widely as the model allows, and the "
            "intervals were widened to match. Check the model, the size of the graph and the fixed rates."
        )

    lined_up = data.rows.assign(white=white)
    before = lined_up.groupby(["series", "quantity"], sort=False)["white"].shift().fillna(0).to_numpy()
    if np.abs(plain).max() > _SOLVER_ERROR and (memory := white @ before / misfit) > max(
        0.3, 4 / len(data) ** 0.5
    ):
        notes.append(
            f"Successive residuals are alike (correlation {memory:.2f}) beyond what the model explains, "
            "so the intervals are too narrow. Look at the plot, and try other free rates or another model."
        )

    at_start = residuals[~problem.is_used]
    off = at_start[at_start["residual"].abs() > 4 * at_start["sd"] + max(1 / problem.graph.n_nodes, 0.02)]
    notes += [
        f"The model starts at a {row.quantity} of {row.model:.3g}, but the data at {row.observed:.3g}. "
        f"Set {problem.family.equations.start if row.quantity == 'prevalence' else 'links'} to match."
        for row in off.drop_duplicates("quantity").itertuples()
    ]
    return float(inflation), notes
