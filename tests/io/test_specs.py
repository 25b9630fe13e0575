"""Graphs named by a spec."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import gasis_jax as gj
from gasis_jax.io.graphs import load_graph


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("complete:7", nx.complete_graph(7)),
        ("complete:1", nx.complete_graph(1)),
        ("cycle:7", nx.cycle_graph(7)),
        ("cycle:2", nx.path_graph(2)),
        ("Path: n = 7", nx.path_graph(7)),
        ("star:7", nx.star_graph(6)),
        ("grid:3x4", nx.grid_2d_graph(3, 4)),
        ("lattice:3x4", nx.grid_2d_graph(3, 4, periodic=True)),
        ("lattice:2,4", nx.grid_2d_graph(2, 4, periodic=True)),
        ("regular:20,degree=3,seed=5", nx.random_regular_graph(3, 20, seed=5)),
        ("barabasi-albert:30,m=2", nx.barabasi_albert_graph(30, 2, seed=0)),
        ("ba:30,2,seed=4", nx.barabasi_albert_graph(30, 2, seed=4)),
        ("erdos-renyi:6,p=1", nx.complete_graph(6)),
        ("er:6,15", nx.complete_graph(6)),
    ],
)
def test_families_match_networkx(spec, expected):
    adjacency = nx.to_numpy_array(expected, nodelist=sorted(expected))
    np.testing.assert_array_equal(gj.read_graph(spec).adjacency().toarray(), adjacency)


@pytest.mark.parametrize(
    ("name", "size"),
    [("karate", (34, 78)), ("lesmis", (77, 254)), ("florentine", (15, 20)), ("davis", (32, 89))],
)
def test_real_networks_come_without_a_notice(name, size):
    graph = gj.read_graph(name)
    assert (graph.n_nodes, graph.n_links) == size


def test_a_dense_regular_graph_is_regular():
    assert set(gj.read_graph("regular:40,37").degrees) == {37}


def test_erdos_renyi_draws_every_pair_equally_often():
    graphs = [load_graph(f"er:6,m=4,seed={seed}")[0] for seed in range(300)]
    counts = Counter(link for graph in graphs for link in graph.link_labels())
    assert {graph.n_links for graph in graphs} == {4}
    assert len(counts) == 15
    assert stats.chisquare(list(counts.values())).pvalue > 0.01


def test_erdos_renyi_with_p_has_a_binomial_number_of_links_and_seed_zero():
    graph = load_graph("er:1e5,p=4e-5")[0]
    assert abs(graph.n_links - 199_998) < 4 * 199_998**0.5
    np.testing.assert_array_equal(graph.links, load_graph("er:100000,0.00004,seed=0")[0].links)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("compleet:40", "Did you mean 'complete'"),
        ("karat", "Did you mean 'karate'"),
        ("karate:3", "no arguments"),
        ("complete", "n is missing"),
        ("complete:0", "at least 1"),
        ("complete:-4", "not a number"),
        ("complete:4.5", "whole number"),
        ("complete:4,5", "it takes n"),
        ("er:10,m=5,sed=1", "it takes n, m, p, seed"),
        ("er:10", "either m"),
        ("er:10,m=46", "up to 45"),
        ("er:10,p=1.5", "from 0 to 1"),
        ("er:10,m=3,p=0.5", "either m"),
        ("regular:5,3", "even product"),
        ("ba:5,5", "from 1 to n - 1"),
        ("complete:1000000", "limit"),
        ("path:1e12", "limit"),
        ("https://example.org/graph.csv", "Download"),
        ("missing.csv", "missing.csv: There is no such file"),
    ],
)
def test_bad_specs_are_refused(spec, message):
    with pytest.raises(gj.InputError, match=message):
        gj.read_graph(spec)


def test_a_file_with_the_name_of_a_spec_is_not_passed_over(save, monkeypatch):
    monkeypatch.chdir(save("1 2\n", "karate").parent)
    with pytest.raises(gj.InputError, match="both a file and a spec"):
        gj.read_graph("karate")
    assert gj.read_graph("./karate").n_nodes == 2
