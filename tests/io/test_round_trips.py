"""Random graphs, written by other libraries, come back unchanged; damaged files give only our own errors."""

import random
import warnings

import networkx as nx
import numpy as np
import pytest
import scipy.io
from scipy import sparse

import gasis_jax as gj
from gasis_jax.io.graphs import load_graph
from gasis_jax.io.logs import read_log
from gasis_jax.io.tables import read_table

# By file name: how to write a graph, and which labels come back (None for the graph's own).
WRITERS = {
    "plain.txt": (nx.write_weighted_edgelist, None),
    "attributes.txt": (nx.write_edgelist, None),
    "links.txt.gz": (nx.write_weighted_edgelist, None),
    "links.csv": (lambda g, path: nx.to_pandas_edgelist(g).to_csv(path), None),
    "links.zip": (lambda g, path: nx.to_pandas_edgelist(g).to_csv(path, sep=";", decimal=","), None),
    "links.xlsx": (lambda g, path: nx.to_pandas_edgelist(g).to_excel(path), None),
    "labelled.csv": (lambda g, path: nx.to_pandas_adjacency(g).to_csv(path), None),
    "header.tsv": (lambda g, path: nx.to_pandas_adjacency(g).to_csv(path, sep="\t", index=False), None),
    "labelled.xlsx": (lambda g, path: nx.to_pandas_adjacency(g).to_excel(path), None),
    "graph.gml": (nx.write_gml, None),
    "graph.graphml": (nx.write_graphml, None),
    "graph.gexf": (nx.write_gexf, None),
    "graph.net": (nx.write_pajek, None),
    "matrix.txt": (lambda g, path: np.savetxt(path, nx.to_numpy_array(g)), 0),
    "matrix.npy": (lambda g, path: np.save(path, nx.to_numpy_array(g)), 0),
    "dense.npz": (lambda g, path: np.savez_compressed(path, nx.to_numpy_array(g)), 0),
    "sparse.npz": (lambda g, path: sparse.save_npz(path, nx.to_scipy_sparse_array(g)), 0),
    "sparse.mtx": (lambda g, path: scipy.io.mmwrite(path, nx.to_scipy_sparse_array(g)), 1),
    "dense.mtx": (lambda g, path: scipy.io.mmwrite(path, nx.to_numpy_array(g)), 1),
    "general.mtx": (lambda g, path: scipy.io.mmwrite(path, nx.to_numpy_array(g), symmetry="general"), 1),
}


def random_graph(rng):
    """Connected, since a list of links cannot hold an isolated node."""
    n = rng.randint(5, 12)
    graph = nx.compose(nx.gnp_random_graph(n, rng.random(), rng), nx.cycle_graph(n))
    nx.set_edge_attributes(graph, {link: rng.randint(1, 999) / 16 for link in graph.edges}, "weight")
    names = rng.choice([range(1000), [a + b for a in "aBé北" for b in ("", "x", "_1", "-y", "07")]])
    return nx.relabel_nodes(graph, dict(enumerate(rng.sample(names, n))))


def damage(data, rng):
    start = rng.randrange(len(data))
    end = start + rng.choice([0, 1, 1, 5, len(data)])
    noise = [
        b"",
        rng.randbytes(1),
        rng.randbytes(4),
        b"9" * 25,
        *(bytes([byte]) for byte in b'\n ,;"#%-.<[]*e'),
    ]
    return data[:start] + rng.choice(noise) + data[end:]


def fault_of(read, path):
    """None if the file is read or refused as it should be."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", gj.GasisWarning)
        try:
            read(path)
        except gj.InputError as error:
            return None if str(error).startswith(str(path)) and str(error).isprintable() else error
    return None


@pytest.mark.parametrize("name", WRITERS)
def test_random_graphs_come_back(name, tmp_path):
    write, first_label = WRITERS[name]
    for seed in range(8):
        graph = random_graph(random.Random(seed))
        write(graph, tmp_path / name)
        if first_label is not None:
            graph = nx.convert_node_labels_to_integers(graph, first_label)
        read, cleanup = load_graph(tmp_path / name)
        assert nx.utils.graphs_equal(read.to_networkx(), graph), seed
        assert cleanup.findings(mention_weights=False) == []


def test_tuple_labels_that_networkx_wrote_come_back_as_their_text(tmp_path):
    grid = nx.grid_2d_graph(3, 3)
    nx.write_edgelist(grid, tmp_path / "grid.txt")
    assert nx.utils.graphs_equal(
        gj.read_graph(tmp_path / "grid.txt").to_networkx(), nx.relabel_nodes(grid, str)
    )


@pytest.mark.parametrize("trials", [25, pytest.param(400, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", WRITERS)
def test_damaged_graph_files_give_only_our_errors(name, trials, tmp_path):
    rng, path = random.Random(name), tmp_path / name
    WRITERS[name][0](random_graph(rng), path)
    data = path.read_bytes()
    for _ in range(trials):
        path.write_bytes(damage(data, rng))
        assert fault_of(gj.read_graph, path) is None


@pytest.mark.parametrize("trials", [60, pytest.param(1500, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("read", "text"),
    [
        (read_table, "Title\nDate;Prevalence (%);n\n13.01.2024;12,5;1.200\n14.01.2024;15;900\n"),
        (read_table, "time,p\n2024-01-02T10:00+01:00,5%\n3 Jan 2024,7%\n"),
        (read_log, "20 1 2\n40 2 3\n60 3 1\n80 1 2\n"),
        (read_log, "from,to,date,time\na,b,1/13/2024,9:30 AM\nb,c,1/14/2024,1:00 PM\n"),
        (gj.read_graph, "1 2\n2 3\n"),
        (gj.read_graph, ",a,b\na,0,1\nb,1,0\n"),
    ],
)
def test_damaged_small_sheets_give_only_our_errors(read, text, trials, save):
    rng = random.Random(text)
    for _ in range(trials):
        assert fault_of(read, save(damage(damage(text.encode(), rng) or b" ", rng))) is None
