import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

from offkilter import InputError
from offkilter.edgewise import Graph, as_graph, laplacian_root_times, sample_signal
from offkilter.edgewise.laplacian import solvers

SHAPES = {
    "small": lambda: nx.gnp_random_graph(60, 0.04, seed=1),
    "lattice": lambda: nx.grid_2d_graph(22, 22),
    "pieces": lambda: nx.gnp_random_graph(500, 0.004, seed=1),
    "hub": lambda: nx.wheel_graph(450),
    "pairs": lambda: nx.Graph([(2 * i, 2 * i + 1) for i in range(210)]),
    "scalefree": lambda: nx.barabasi_albert_graph(500, 2, seed=1),
}


def weighted(shape):
    graph = as_graph(SHAPES[shape]())
    weights = np.random.default_rng(0).uniform(0.05, 1, graph.n_edges)
    return Graph(graph.n_nodes, graph.source, graph.target, weights)


def by_pseudo_inverse(graph):
    inverse, i, j = (
        np.linalg.pinv(graph.laplacian.toarray(), 1e-10, hermitian=True),
        graph.source,
        graph.target,
    )
    return inverse[i, i] + inverse[j, j] - 2 * inverse[i, j], np.diag(inverse), inverse


@pytest.mark.parametrize("shape", SHAPES)
def test_exact_resistances_equal_the_pseudo_inverse(shape):
    graph = weighted(shape)
    edge, node, inverse = by_pseudo_inverse(graph)
    found = graph.resistances()
    assert found.method == ("dense" if shape == "small" else "sparse")
    assert_allclose(found.edge, edge, rtol=1e-9)
    assert_allclose(found.node, node, rtol=1e-9, atol=1e-12)
    right = np.random.default_rng(0).normal(size=(graph.n_nodes, 2))
    assert_allclose(graph.solve(right), inverse @ right, atol=1e-8)


@pytest.mark.parametrize("shape", ["scalefree", "pieces"])
def test_sketch_is_unbiased_and_states_its_error(shape):
    graph = weighted(shape)
    exact, sketch = graph.resistances(), graph.resistances("sketch")
    linked = exact.node > 0
    for ratio, stated in (
        (sketch.edge / exact.edge, sketch.edge_error),
        (sketch.node[linked] / exact.node[linked], sketch.node_error),
    ):
        assert abs(ratio.mean() - 1) < 0.02
        assert 0.6 * stated < np.sqrt(np.mean((ratio - 1) ** 2)) < 1.25 * stated < 0.12


@pytest.mark.filterwarnings("ignore:.*matched by label")
def test_sketch_follows_labels_not_row_order():
    graph = weighted("scalefree")
    shuffled = as_graph(graph, np.random.default_rng(0).permutation(graph.n_nodes))
    assert_allclose(shuffled.resistances("sketch").edge, graph.resistances("sketch").edge, rtol=1e-4)


@pytest.mark.filterwarnings("ignore:Merged")
def test_graph_without_small_separators_is_not_factorised():
    rng = np.random.default_rng(0)
    source = np.repeat(np.arange(30_000), 4)
    graph = Graph(30_000, source, (source + rng.integers(1, 30_000, len(source))) % 30_000)
    assert isinstance(solvers.choose_solver(graph, "auto"), solvers.IterativeSolver)


def test_long_path_has_unit_resistances():
    found = Graph(100_000, np.arange(99_999), np.arange(1, 100_000)).resistances()
    assert found.method == "sparse"
    assert_allclose(found.edge, 1, rtol=1e-6)


def test_weak_leaf_works_but_a_negligible_bridge_is_refused():
    leaf = Graph(4, [0, 1, 2, 2], [1, 2, 0, 3], [1, 1, 1, 1e-30])
    assert_allclose(leaf.resistances().edge * leaf.weight, [2 / 3, 2 / 3, 2 / 3, 1])
    bridge = Graph(6, [0, 1, 2, 3, 4, 5, 2], [1, 2, 0, 4, 5, 3, 3], [1, 1, 1, 1, 1, 1, 1e-30])
    with pytest.raises(InputError, match="too weakly"):
        bridge.resistances()


@pytest.mark.parametrize("shape", ["small", "lattice", "pieces", "pairs"])
def test_root_applied_twice_is_the_laplacian(shape):
    graph = weighted(shape)
    values = np.random.default_rng(0).normal(size=(graph.n_nodes, 2))
    twice = laplacian_root_times(graph, laplacian_root_times(graph, values))
    assert_allclose(twice, graph.laplacian @ values, atol=1e-5)


def test_sampler_has_the_kronecker_covariance():
    graph, covariance = Graph(5, [0, 1, 3], [1, 2, 4], [1, 0.5, 2]), np.array([[2, 1], [1, 1.0]])
    copies = 4000
    shift = 5 * np.arange(copies)[:, None]
    many = Graph(
        5 * copies,
        (graph.source + shift).ravel(),
        (graph.target + shift).ravel(),
        np.tile(graph.weight, copies),
    )
    draws = sample_signal(many, covariance).to_numpy().reshape(copies, 10)
    assert_allclose(np.cov(draws.T), np.kron(by_pseudo_inverse(graph)[2], covariance), atol=0.15)


def test_sampler_adds_the_mean_and_checks_its_arguments():
    graph, Z = nx.path_graph(6), np.arange(6.0)[:, None]
    assert_allclose(sample_signal(graph, covariates=Z, coef=[[2]]) - sample_signal(graph), 2 * Z)
    with pytest.raises(InputError, match="semi-definite"):
        sample_signal(graph, [[1, 2], [2, 1]])
    with pytest.raises(InputError, match="both or neither"):
        sample_signal(graph, covariates=Z)
