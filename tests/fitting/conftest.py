import numpy as np
import pytest
from scipy import stats

import gasis_jax as gj
from gasis_jax.cli import main


@pytest.fixture(scope="session")
def simulate():
    """Exact runs on 16 nodes, by default of ASIS at the rates that the tests try to recover."""

    def run(model="ASIS", graph="complete:16", **keywords):
        usual = {"beta": 0.5, "zeta": 0.8, "xi": 0.5, "epsilon": 0.02, "infected": 0.5, "seed": 3}
        usual |= {"times": np.linspace(0, 10, 31), "method": "exact", "progress": False}
        return gj.simulate(model, graph, **usual | keywords)

    return run


@pytest.fixture(scope="session")
def assert_recovers():
    """Each true value lies within four of the fit's own standard errors, which are below `most`."""

    def check(fitted, most, **truth):
        assert fitted.converged
        for name, value in truth.items():
            low, high = fitted.intervals[name]
            error = np.log(fitted.rates[name] / low) / stats.norm.ppf((1 + fitted.level) / 2)
            assert low < fitted.rates[name] < high
            assert abs(np.log(fitted.rates[name] / value)) < 4 * error < 4 * most, name

    return check


@pytest.fixture
def gasis(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run
