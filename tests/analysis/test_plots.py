from functools import cache

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import gasis_jax as gj
from gasis_jax import plot
from tests.support import PAW

QUICK = {"warmup": 5, "duration": 20, "method": "exact"}


@cache
def swept():
    result = gj.sweep("ASIS", PAW, tau=[3, 1, 2], omega=[0.5, 1], topology=True, epsilon=0.1, **QUICK)
    result["converged"] = ~((result.tau == 2) & (result.omega == 1))
    return result


@pytest.fixture
def ax():
    axes, settings = Figure().subplots(), dict(matplotlib.rcParams)
    yield axes
    axes.figure.draw_without_rendering()
    assert dict(matplotlib.rcParams) == settings


def labelled(ax, label):
    return next(line for line in ax.lines if line.get_label() == label)


def test_curves_show_the_values_their_band_and_the_unconverged_point(ax):
    assert plot.curves(swept(), ax=ax) is ax
    row = swept().sel(omega=0.5, tau=[1, 2, 3])
    np.testing.assert_array_equal(labelled(ax, r"$\omega$ = 0.5").get_xydata().T, [row.tau, row.prevalence])
    assert (
        ax.collections[0].get_paths()[0].vertices[:, 1].max()
        == (row.prevalence + 2 * row.prevalence_se).max()
    )
    assert list(labelled(ax, "not converged").get_xdata()) == [2]
    assert (ax.get_xlabel(), ax.get_ylabel()) == (r"effective infection rate $\tau$", "prevalence")


def test_theory_overlays_simulation_dashed_in_the_same_colours(ax):
    plot.curves(gj.rerun(swept(), method="pair_homogeneous"), ax=plot.curves(swept(), ax=ax))
    theory = labelled(ax, r"pair homogeneous, $\omega$ = 1")
    assert (theory.get_linestyle(), theory.get_color()) == ("--", labelled(ax, r"$\omega$ = 1").get_color())


def test_a_heat_map_has_tau_across_and_marks_the_unconverged_point(ax):
    plot.heatmap(swept(), "modularity", ax=ax)
    np.testing.assert_array_equal(ax.collections[0].get_array(), swept().modularity.sortby("tau").T)
    assert labelled(ax, "not converged").get_xydata().tolist() == [[2, 1]]


@pytest.mark.parametrize(
    ("draw", "metric"),
    [(plot.contour, "connected"), (plot.heatmap, "converged"), (plot.distribution, "degree_distribution_i")],
)
def test_other_metrics(draw, metric, ax):
    assert draw(swept(), metric, ax=ax).has_data()
    assert "_" not in ax.get_xlabel() + ax.get_ylabel()


def test_many_lines_get_a_colour_bar_and_log_axes_a_log_scale(ax):
    plot.curves(gj.sweep("ASIS", PAW, tau=np.geomspace(0.1, 10, 5), omega=range(9), **QUICK), ax=ax)
    assert (len(ax.figure.axes), ax.get_xscale()) == (2, "log")


def test_threshold_with_its_bound(ax):
    with pytest.warns(gj.GasisWarning, match="outside"):
        found = gj.threshold(
            "ACSIS", "complete:12", omega=[0.1, 0.2, 30], tau=(0.05, 2), level=0.3, rounds=2, **QUICK
        )
    plot.threshold(found, ax=ax)
    np.testing.assert_allclose(labelled(ax, "lower bound").get_ydata(), (1 + found.omega) / 11)
    assert list(labelled(ax, "above range").get_xdata()) == [30]


def test_bifurcation_shows_both_branches(ax):
    both = gj.bistability("SIS", "complete:12", tau=[0.01, 1], **QUICK)
    plot.bifurcation(both, ax=ax)
    np.testing.assert_array_equal(
        labelled(ax, "healthy start").get_ydata(), both.prevalence.sel(branch="healthy")
    )
    assert list(labelled(ax, "depends on the start").get_xdata()) == [1]


def test_trajectories_and_a_network_with_awkward_labels(ax):
    runs = gj.simulate(
        "ASIS",
        [("$a^$", (1, 2)), ((1, 2), 3)],
        tau=2,
        infected=[3],
        times=[0, 1],
        snapshots=[0],
        method="exact",
    )
    np.testing.assert_array_equal(plot.trajectories(runs).lines[0].get_ydata(), runs.prevalence_mean)
    pyplot.close("all")
    plot.network(runs.isel(replica=0), labels=True, ax=ax)
    assert {each.get_label(): len(each.get_offsets()) for each in ax.collections[1:]} == {
        "susceptible": 2,
        "infected": 1,
    }


def test_panels_are_titled_row_by_row():
    axes = plot.panels((name for name in "abc"), columns=2)
    assert [(ax.get_title(), ax.get_subplotspec().rowspan.start) for ax in axes.values()] == [
        ("a", 0),
        ("b", 0),
        ("c", 1),
    ]
    pyplot.close("all")
    with pytest.raises(gj.InputError, match="different"):
        plot.panels(["a", "a"])


def test_a_regime_keeps_its_colour_whichever_others_occur(ax):
    for effective_tau in ([0.1, 7], [7, 8]):
        plot.heatmap(gj.rewiring.si_control([0.5, 1], effective_tau, baseline=0.5), "regime", ax=ax)
    first, second = (cells.to_rgba(cells.get_array())[-1, -1].tolist() for cells in ax.collections)
    assert first == second


def test_unstable_equilibria_are_dashed(ax):
    plot.bifurcation(gj.rewiring.ss_control([0.02, 0.04], 7, baseline=0.5), ax=ax)
    for style, expected in (("-", [0, 0, 0.7709587]), ("--", [0.6203456])):
        drawn = np.concatenate([line.get_ydata() for line in ax.lines if line.get_linestyle() == style])
        np.testing.assert_allclose(drawn[np.isfinite(drawn)], expected, rtol=1e-6)


def test_notes_come_last_in_the_legend_and_a_label_can_be_left_out(ax):
    plot.curves(swept().sortby("omega", ascending=False), ax=ax, label=None)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        r"$\omega$ = 1",
        r"$\omega$ = 0.5",
        "not converged",
    ]


def test_refusals(ax):
    for draw, result, arguments, message in [
        (plot.curves, swept(), ["prevalance"], "Did you mean 'prevalence'"),
        (plot.curves, swept().prevalence, [], "whole result"),
        (plot.heatmap, swept().sel(omega=1), [], "2 or more axes"),
        (plot.heatmap, swept(), ["infection_probability"], r"\.sel\(node="),
        (plot.trajectories, swept(), [], "no time axis"),
    ]:
        with pytest.raises(gj.InputError, match=message):
            draw(result, *arguments, ax=ax)


@pytest.mark.parametrize("draw", [plot.curves, plot.heatmap])
def test_a_masked_result_plots(draw, ax):
    assert draw(swept().where(swept().converged), ax=ax).has_data()
