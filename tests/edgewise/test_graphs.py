from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from offkilter import DataWarning, InputError
from offkilter.edgewise import as_graph, box_graph, gaussian_graph, knn_graph

NODES = ["n2", "n10", "n1"]
EXPECTED = {("n1", "n2"): 2.0, ("n1", "n10"): 3.0}


def edges(*rows):
    return pd.DataFrame(rows, columns=["source", "target", "weight"])


def weights(graph):
    return {tuple(sorted((s, t))): w for s, t, w in graph.edge_table().itertuples(index=False)}


def test_every_kind_of_graph_is_aligned_by_label():
    table = edges(("n10", "n1", 3), ("n1", "n2", 2))
    network = nx.from_pandas_edgelist(table, edge_attr="weight")
    labelled = nx.to_pandas_adjacency(network)
    matrix = labelled.loc[NODES, NODES].to_numpy()
    forms = [table, network, network.to_directed(), nx.MultiGraph(network), labelled, labelled.iloc[:, ::-1]]
    for form in [*forms, matrix, np.triu(matrix), sparse.csr_matrix(matrix), as_graph(network)]:
        graph = as_graph(form, NODES)
        assert list(graph.nodes) == NODES
        assert weights(graph) == EXPECTED


def test_libpysal_weights_and_graphs():
    libpysal = pytest.importorskip("libpysal")
    neighbours = {"n10": ["n1"], "n1": ["n2", "n10"], "n2": ["n1"]}
    w = libpysal.weights.W(neighbours, {"n10": [3], "n1": [2, 3], "n2": [2]})
    assert weights(as_graph(w, NODES)) == weights(as_graph(libpysal.graph.Graph.from_W(w), NODES)) == EXPECTED


def test_polygons_are_joined_where_they_meet():
    geopandas, shapely = pytest.importorskip("geopandas"), pytest.importorskip("shapely")
    squares = [shapely.box(x, 0, x + 1, 1) for x in (0, 1, 2, 9)]
    frame = geopandas.GeoDataFrame(geometry=squares, index=["n10", "n1", "n2", "island"])
    graph = as_graph(frame, ["island", *NODES])
    assert set(weights(graph)) == set(EXPECTED)
    assert graph.positions[0, 0] == 9.5


def test_longitudes_wrap_around():
    geopandas = pytest.importorskip("geopandas")
    points = geopandas.GeoSeries.from_xy([179.9, -179.9, 170], [0, 0, 0], crs="EPSG:4326")
    assert set(weights(box_graph(points, 50_000))) == {(0, 1)}


def test_unlabelled_rows_take_ids_as_row_numbers_or_follow_the_graph():
    with pytest.warns(DataWarning, match="matched by label"):
        graph = as_graph(nx.Graph([(2, 0), (0, 1)]), 3)
    assert weights(graph) == {(0, 2): 1, (0, 1): 1}
    assert list(graph.nodes) == [0, 1, 2]
    assert list(as_graph(nx.grid_2d_graph(1, 2), 2).nodes) == [(0, 0), (0, 1)]


def test_both_directions_are_merged():
    assert weights(as_graph(edges(("n1", "n2", 2), ("n2", "n1", 2), ("n1", "n10", 3)), NODES)) == EXPECTED
    with pytest.warns(DataWarning, match="unequal"):
        assert weights(as_graph(edges(("n1", "n2", 1), ("n2", "n1", 3), ("n1", "n10", 3)), NODES)) == EXPECTED


@pytest.mark.parametrize(
    ("extra", "message"), [(("n2", "n2", 1), "self-loop at node 'n2'"), (("n2", "n10", 0), "zero")]
)
def test_loops_and_zero_weights_are_dropped(extra, message):
    with pytest.warns(DataWarning, match=message):
        assert weights(as_graph(edges(("n1", "n2", 2), extra, ("n1", "n10", 3)), NODES)) == EXPECTED


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (edges(("n1", "n2", -1)), "from 'n1' to 'n2' has a negative weight"),
        (edges(("n1", "n2", np.nan)), "missing weight"),
        (edges(("n1", "n2", "heavy")), "'heavy'"),
        (edges(("n1", "n7", 1)), "node 'n7'"),
        (edges(("n1", None, 1)), "no target in row 0"),
        (pd.DataFrame({"from": ["n1"], "to": ["n2"]}), "Name them source, target"),
        (np.ones((2, 2)), "must be 3 by 3"),
        ("edges.csv", "got str"),
    ],
)
def test_bad_graphs_are_refused_by_name(graph, message):
    with pytest.raises(InputError, match=message):
        as_graph(graph, NODES)


def test_id_problems_name_their_remedy():
    with pytest.raises(InputError, match="one type"):
        as_graph(edges((1, 2, 1)), ["1", "2"])
    with pytest.raises(InputError, match="node id 'a'"):
        as_graph(edges(("a", "b", 1)), ["a", "b", "a"])


def test_kernels_follow_their_definitions():
    points = np.random.default_rng(0).random((40, 2))
    distance = np.linalg.norm(points[:, None] - points, axis=2) + np.diag(np.full(40, np.inf))
    near = distance <= np.sort(distance, axis=1)[:, [3]]
    kernel = np.exp(-(distance**2) / (2 * 0.1**2))
    for graph, expected in (
        (knn_graph(points, 4), near | near.T),
        (knn_graph(points, 4, mutual=True), near & near.T),
        (box_graph(points, 0.2), distance <= 0.2),
        (gaussian_graph(points, 0.1), kernel * (kernel >= 1e-4)),
    ):
        np.testing.assert_allclose(graph.adjacency.toarray(), expected)


def test_tied_neighbours_are_all_kept():
    assert knn_graph([(x, y) for x in range(4) for y in range(4)], 1).n_edges == 24


def test_kernels_refuse_bad_or_huge_requests():
    points = np.random.default_rng(0).random((30_000, 2))
    for build, message in (
        (lambda: gaussian_graph(points, 1.0), "smaller bandwidth"),
        (lambda: box_graph(points, -1), "positive distance"),
        (lambda: knn_graph(points[:4], 4), "below the number of points"),
    ):
        with pytest.raises(InputError, match=message):
            build()


@pytest.mark.parametrize("written", [("2,0", "3"), ("2 km", "3 km"), (Decimal(2), Decimal(3))])
def test_weights_are_read_as_any_column_of_numbers(written):
    assert weights(as_graph(edges(("n1", "n2", written[0]), ("n1", "n10", written[1])), NODES)) == EXPECTED


def test_adjacency_table_is_read_as_any_table_of_numbers():
    table = pd.DataFrame([["0", "1,5"], ["1,5", "0"]], ["a", "b"], ["a", "b"])
    assert as_graph(table).weight.tolist() == [1.5]
    assert as_graph(pd.DataFrame([[0, True], [True, False]])).weight.tolist() == [1]
    with pytest.raises(InputError, match=r"edge \('a', 'b'\) is 'near'"):
        as_graph(table.assign(b=["near", "0"]))


def test_edge_table_may_be_empty():
    assert as_graph(edges(), NODES).n_edges == 0
