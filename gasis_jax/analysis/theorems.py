"""What Achterberg et al. (2020) prove or conjecture about a model, from its rule tensor alone.

Rates may be numbers, arrays or DataArrays, and broadcast against each other.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gasis_jax.errors import InputError
from gasis_jax.io.graphs import GraphLike, as_graph
from gasis_jax.model.checks import non_negative, whole_number
from gasis_jax.model.rules import NAMED_MODELS, Model, as_model

_SS, _SI, _II = range(3)


class Polynomial(NamedTuple):
    """A rule in the paper's form, `a + b * (X_i + X_j) + c * X_i * X_j`."""

    a: float
    b: float
    c: float


def polynomials(model: Model | str) -> tuple[Polynomial, Polynomial]:
    """The breaking and the creation rule."""
    breaking, creation = (Polynomial(ss, si - ss, ss - 2 * si + ii) for ss, si, ii in _rules(model))
    return breaking, creation


def quadratic_polynomials(model: Model | str) -> tuple[Polynomial, Polynomial]:
    """The same, for the equations that divide by the creation rule's `c`."""
    breaking, creation = polynomials(model)
    if creation.c == 0:
        raise InputError(
            f"The creation rule of {as_model(model).name} is linear in the number of infected ends, "
            "so Eq. (6) is no quadratic. Use a rule with SS + II different from 2 * SI."
        )
    return breaking, creation


def lower_bound(
    model: Model | str,
    graph: GraphLike,
    *,
    omega: Any = None,
    zeta: Any = None,
    xi: Any = 1.0,
    delta: Any = 1.0,
) -> Any:
    """Theorem III.1: below this tau, an epidemic without self-infection dies out exponentially fast.

    The paper lists it gate by gate. For any rules, with rho the spectral radius, it is

        (delta + zeta * min(breaking[SI], breaking[II]) + xi * creation[II])
        / (rho * (delta + xi * max(creation[SI], creation[II])))
    """
    if omega is not None and zeta is not None:
        raise InputError("Give omega or zeta, not both: omega is zeta / xi.")
    xi, delta = _rate("xi", xi), _rate("delta", delta)
    zeta = _rate("omega", 1.0 if omega is None else omega) * xi if zeta is None else _rate("zeta", zeta)
    radius = as_graph(graph).spectral_radius
    if not radius or not np.all(delta):
        raise InputError("A threshold needs a graph with links, and delta above zero.")
    least_breaking, kept, most_creation = _bound_terms(model)
    return (delta + zeta * least_breaking + xi * kept) / (radius * (delta + xi * most_creation))


def threshold_class(model: Model | str) -> str:
    """How the threshold grows with omega, by Theorems III.1 and III.3.

    It is "linear" if every link of an infected node breaks, "constant" if SI links are created and
    never broken, and otherwise "undetermined": the lower bound is constant and the upper one linear.
    """
    breaking, creation = _rules(model)
    if min(breaking[_SI], breaking[_II]) > 0:
        return "linear"
    return "constant" if breaking[_SI] == 0 < creation[_SI] else "undetermined"


def unstable_above(model: Model | str) -> float:
    """Conjecture III.1: the omega above which there is no metastable state; infinite if there always is."""
    breaking, creation = polynomials(model)
    return -creation.c / breaking.c if creation.c < 0 < breaking.c else float("inf")


def h(model: Model | str, n_nodes: int, *, omega: Any, tau_c: Any) -> Any:
    """The h(omega, xi) for which Eq. (7) gives the measured threshold `tau_c` of a complete graph."""
    breaking, creation = quadratic_polynomials(model)
    n_nodes = whole_number("n_nodes", n_nodes, 2)
    tau_c = tau_c if isinstance(tau_c, xr.DataArray) else np.asarray(tau_c, float)
    if (tau_c <= 0).any():
        raise InputError("tau_c must be above zero.")
    slope = breaking.c / creation.c * _rate("omega", omega) + 1
    return (2 * creation.b / creation.c * (1 - n_nodes) + 1 - slope / tau_c) / n_nodes


def healthy_link_density(model: Model | str, omega: Any) -> Any:
    """Eq. (9): the link density below the threshold, where all pairs are SS."""
    breaking, creation = polynomials(model)
    total = breaking.a * _rate("omega", omega) + creation.a
    if not np.all(total):
        raise InputError(
            f"Eq. (9) is 0/0 for {as_model(model).name} here: nothing acts on SS pairs, so a healthy network "
            "keeps the links that it has. Measure its link density with sweep."
        )
    return creation.a / total


def table() -> pd.DataFrame:
    """Table III: the 36 instances, with the lower bound for delta = 1 and spectral radius rho."""
    return pd.DataFrame(
        {
            "breaking": model.rule_names[0],
            "creation": model.rule_names[1],
            "name": model.name if model.name in NAMED_MODELS else "",
            "always_metastable": unstable_above(model) == float("inf"),
            "lower_bound": _bound_formula(model),
            "upper_bound": "constant" if threshold_class(model) == "constant" else "linear",
            "threshold_class": threshold_class(model),
        }
        for model in Model.instances()
    )


def _rules(model: Model | str) -> list[list[float]]:
    model = as_model(model)
    return np.array([model.breaking, model.creation], float).tolist()


def _rate(name: str, value: Any) -> Any:
    checked = non_negative(name, value)
    return value if isinstance(value, xr.DataArray) else checked


def _bound_terms(model: Model | str) -> tuple[float, float, float]:
    """The factors on zeta and xi above the bound's fraction line, and that on xi below it."""
    breaking, creation = _rules(model)
    return min(breaking[_SI], breaking[_II]), creation[_II], max(creation[_SI], creation[_II])


def _bound_formula(gates: Model) -> str:
    least_breaking, kept, most_creation = map(bool, _bound_terms(gates))
    above, below = "1" + " + zeta" * least_breaking + " + xi" * kept, "1" + " + xi" * most_creation
    if above == below:
        return "1 / rho"
    above, below = (f"({part})" if "+" in part else part for part in (above, below))
    return f"{above} / {below} / rho".replace(" / 1 ", " ")
