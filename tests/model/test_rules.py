import jax
import numpy as np
import pytest

import gasis_jax as gj

# As Achterberg et al. (2020) write them.
FORMULAS = {
    "AND": lambda x, y: x * y,
    "NAND": lambda x, y: 1 - x * y,
    "NOR": lambda x, y: (1 - x) * (1 - y),
    "OR": lambda x, y: 1 - (1 - x) * (1 - y),
    "XOR": lambda x, y: (x - y) ** 2,
    "XNOR": lambda x, y: 1 - (x - y) ** 2,
}


@pytest.mark.parametrize("gate", FORMULAS)
def test_gates_are_the_papers_formulas(gate):
    expected = [FORMULAS[gate](*ends) for ends in ((0, 0), (0, 1), (1, 1))]
    np.testing.assert_array_equal(gj.Model(breaking=gate.lower(), creation="none").breaking, expected)


def test_a_models_name_restores_it():
    models = [*gj.Model.instances(), gj.Model("SIS"), gj.Model(breaking=(0.1, 1 / 3, 2), creation="OR")]
    assert len({model.name for model in models}) == 38
    for model in models:
        np.testing.assert_array_equal(jax.tree.leaves(gj.Model(model.name)), jax.tree.leaves(model))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"breaking": "XOR"}, "both breaking= and creation="),
        ({"breaking": "XRO", "creation": "OR"}, "Unknown breaking rule"),
        ({"breaking": (1, 2), "creation": "OR"}, "three numbers"),
        ({"breaking": "OR", "creation": (1, -1, 0)}, "not negative"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(gj.InputError, match=message):
        gj.Model(**keywords)
