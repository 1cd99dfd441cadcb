"""Inputs that could give a wrong graph or wrong flags without a word."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from offkilter import DataWarning, EdgewiseMCD, ExactFitWarning, InputError
from offkilter.edgewise import START_NAMES, Graph, as_graph, box_graph, knn_graph, sample_signal

GRID = as_graph(nx.convert_node_labels_to_integers(nx.grid_2d_graph(10, 10)))
X = sample_signal(GRID, np.eye(2)).set_axis(["a", "b"], axis=1)
Z = pd.DataFrame({"z": np.random.default_rng(1).normal(size=100)})
pytestmark = pytest.mark.filterwarnings("error")


def fit(data, graph=GRID, covariates=None, **settings):
    return EdgewiseMCD(n_starts=20, **settings).fit(data, graph=graph, covariates=covariates)


def touching(nodes):
    return np.isin(GRID.source, nodes) | np.isin(GRID.target, nodes)


def squares(side=1.0, origin=0.0):
    geopandas, shapely = pytest.importorskip("geopandas"), pytest.importorskip("shapely")
    corners = [(origin + i * side, origin + j * side) for i in range(10) for j in range(10)]
    return geopandas.GeoDataFrame(X, geometry=[shapely.box(x, y, x + side, y + side) for x, y in corners])


def test_sorted_map_with_an_array_is_refused():
    shapes = squares().sort_values("a")
    for graph in (shapes, as_graph(shapes), knn_graph(shapes)):
        with pytest.raises(InputError, match="by label and by position") as caught:
            fit(shapes[["a", "b"]].to_numpy(), graph)
        assert caught.value.argument == "graph"
    with pytest.warns(DataWarning, match="matched by label"):
        fit(shapes[["a", "b"]].reset_index(drop=True), shapes)
    by_label = fit(shapes[["a", "b"]], shapes)
    assert by_label.objective_ == pytest.approx(fit(X, squares()).objective_)
    assert_allclose(by_label.test(shapes[["a", "b"]].to_numpy())["statistic"], by_label.results_["statistic"])


def test_sorted_map_with_numbered_weights_is_refused():
    weights, shapes = pytest.importorskip("libpysal").weights, squares().sort_values("a")
    numbered, named = (weights.Queen.from_dataframe(shapes, use_index=use) for use in (False, True))
    with pytest.raises(InputError, match="use_index=True"):
        fit(shapes[["a", "b"]], numbered)
    for passed_on in (as_graph(numbered), pytest.importorskip("libpysal").graph.Graph.from_W(numbered)):
        with pytest.warns(DataWarning, match="matched by label"):
            as_graph(passed_on, shapes.index)
    right = fit(X, squares()).objective_
    assert fit(shapes[["a", "b"]], named).objective_ == pytest.approx(right)
    assert fit(shapes[["a", "b"]].to_numpy(), numbered).objective_ == pytest.approx(right)


def test_sorted_rows_beside_arrays_are_never_silent():
    ordered = X.sort_values("a")
    with pytest.warns(DataWarning, match="matched by label"):
        fit(ordered, knn_graph(ordered.to_numpy()))
    with pytest.raises(InputError, match="both as arrays"):
        fit(ordered.to_numpy(), GRID.adjacency, Z.loc[ordered.index])


@pytest.mark.parametrize("graph", [GRID.edge_table(), nx.from_scipy_sparse_array(GRID.adjacency)])
def test_sorted_rows_beside_numbered_edges_warn_until_the_index_is_named(graph):
    ordered = X.sort_values("a")
    with pytest.warns(DataWarning, match="matched by label"):
        assert fit(ordered, graph).objective_ == pytest.approx(fit(X).objective_)
    assert fit(ordered.rename_axis("id"), graph).objective_ == pytest.approx(fit(X).objective_)


def test_array_beside_nodes_that_count_from_one_out_of_order_warns():
    with pytest.warns(DataWarning, match="in this order"):
        fit(X.to_numpy(), nx.Graph(zip(GRID.source + 1, GRID.target + 1, strict=True)))


@pytest.mark.parametrize(("side", "origin"), [(0.1, 0), (0.1, 4e6), (1e-7, 0), (1e5 / 3, 0)])
def test_borders_that_miss_by_rounding_meet(side, origin):
    assert as_graph(squares(side, origin)).n_edges == 342


def test_real_gaps_stay_and_rounded_radii_reach():
    assert as_graph(squares().geometry.scale(0.999, 0.999)).n_edges == 0
    assert box_graph(np.arange(30) * 0.1, 0.1).n_edges == 29


def test_points_among_other_shapes():
    shapely, shapes = pytest.importorskip("shapely"), squares().geometry
    points = shapes.centroid
    expected = as_graph(points).n_edges
    points[3] = shapely.MultiPoint([points[3]])
    assert as_graph(points).n_edges == expected
    shapes[3] = shapely.Point(50, 50)
    with pytest.warns(DataWarning, match="node 3"):
        as_graph(shapes)


def test_multiplicity_and_weights_are_used_or_named():
    with pytest.warns(DataWarning, match="1 parallel edge"):
        as_graph(nx.MultiGraph([(0, 1), (1, 0), (1, 2)]))
    table = pd.DataFrame({"Source": [0, 1], "Target": [1, 2], "Weight": [2.0, 3.0]})
    network = nx.from_pandas_edgelist(table, "Source", "Target", "Weight")
    assert as_graph(table).weight.tolist() == as_graph(network).weight.tolist() == [2, 3]
    for graph in (table.rename(columns={"Weight": "w"}), nx.Graph([(0, 1, {"w": 2})])):
        with pytest.warns(DataWarning, match="'w' is not used"):
            as_graph(graph)


@pytest.mark.parametrize("side", [10, 24])
@pytest.mark.parametrize("weight", [1e-6, 1e-10, 1e-13, 1e-16, 1e-20, 1e-200])
def test_weak_cut_is_right_or_refused(side, weight):
    grid = as_graph(nx.grid_2d_graph(side, side))
    half = side * side // 2
    cut = (grid.source < half) != (grid.target < half)
    weak = Graph(grid.n_nodes, grid.source, grid.target, np.where(cut, weight, 1))
    if weight < 1e-12:
        for method in ("auto", "sketch"):
            with pytest.raises(InputError, match="too weakly"):
                weak.resistances(method)
    else:
        apart = Graph(grid.n_nodes, grid.source[~cut], grid.target[~cut])
        assert_allclose(weak.resistances().edge[~cut], apart.resistances().edge, rtol=1e-3)
        assert_allclose(weak.resistances().edge[cut], 1 / (side * weight), rtol=1e-3)


def test_seeds_and_subset_size():
    path = nx.path_graph(51)
    signal = sample_signal(path, random_state=np.random.RandomState(0))
    fits = [fit(signal, path, support_fraction=0.75, random_state=np.random.RandomState(0)) for _ in range(2)]
    assert fits[0].objective_ == fits[1].objective_
    assert fits[0].raw_support_.sum() == 37


@pytest.mark.parametrize("starts", ["auto", START_NAMES])
@pytest.mark.parametrize("fill", [1e7, 9.97e36, -1.7e308])
@pytest.mark.parametrize("columns", [["a"], ["a", "b"], ["z"], ["a", "b", "z"]])
def test_fill_values_flag_their_own_nodes(starts, fill, columns):
    data, bad = X.add(3 * Z["z"], axis=0).join(Z), [22, 57, 85]
    data.loc[bad, columns] = fill
    found = fit(data[["a", "b"]], covariates=data[["z"]], starts=starts)
    flags = found.results_["outlier"]
    assert not found.exact_fit_
    assert flags[touching(bad)].all()
    assert flags[~touching(bad)].mean() < 0.06
    assert set(found.suspects().index[:3]) == set(bad)
    assert found.node_results_["outlier"].drop(bad).mean() < 0.1
    assert_allclose(found.explain().sum(axis=1), found.results_["statistic"])
    assert "nan" not in found.summary()


@pytest.mark.parametrize("spread", [0.55, 0.65, 0.8, 1.2])
def test_ties_give_few_flags_or_a_warning(spread):
    scale = np.random.default_rng(0).normal(3, spread, 100).round().clip(1, 5)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = fit(X.assign(scale=scale))
    assert found.results_["outlier"].mean() <= 0.05 or "'scale'" in str(caught[0].message)
    assert spread > 1 or "'scale'" in found.doubts_[0]


def test_repeated_row_is_named():
    data = X.assign(c=X["a"][::-1].to_numpy()) + 1
    with pytest.warns(DataWarning, match="33 of 100 nodes repeat"):
        scattered = fit(data.mul(data.index % 3 > 0, axis=0))
    assert scattered.results_["outlier"].mean() <= 0.05
    assert "34 of 100 nodes repeat node 0" in scattered.doubts_[0]
    with pytest.warns(DataWarning, match="40 of 100 nodes repeat node 0"):
        fit(data.mul(data.index >= 40, axis=0))


def test_a_few_rows_copied_from_a_neighbour_warn():
    data = X.copy()
    data.iloc[5::20] = X.iloc[4::20].to_numpy()
    with pytest.warns(DataWarning, match="5 of 100 nodes repeat an earlier node"):
        fit(data)


@pytest.mark.parametrize(
    "graph", [GRID.edge_table(), GRID.adjacency, nx.from_scipy_sparse_array(GRID.adjacency)]
)
@pytest.mark.parametrize("ascending", [True, False])
def test_a_sorted_array_beside_numbered_edges_warns(graph, ascending):
    with pytest.warns(DataWarning, match="sorted by column 1"):
        fit(X.sort_values("b", ascending=ascending).to_numpy(), graph)


def test_sorted_rows_that_match_their_graph_do_not_warn():
    shapes = squares().sort_values("a").reset_index(drop=True)
    assert not fit(shapes[["a", "b"]], shapes).doubts_
    assert not fit(X["a"].abs().cumsum().to_numpy(), nx.path_graph(100), estimator="mle").doubts_


def test_rows_sorted_by_an_absent_column_raise_a_doubt():
    assert not fit(X).doubts_
    assert "hardly more alike" in fit(X.to_numpy()[np.argsort(Z["z"])]).doubts_[0]


def test_a_new_level_reaches_the_nodes_and_the_solutions():
    changed, fresh = fit(X).set_params(alpha=0.2, fdr=True), fit(X, alpha=0.2, fdr=True)
    for name in ("results_", "node_results_", "solutions_"):
        pd.testing.assert_frame_equal(getattr(changed, name), getattr(fresh, name), check_like=True)


def test_nested_exact_fits_count_what_they_flag_and_rank_it():
    data = X.assign(c=0.0, d=0.0)
    data.loc[[22, 57], "c"], data.loc[85, "d"] = [1.0, 5.0], 1.0
    with pytest.warns(ExactFitWarning, match="168 of 180"):
        found = fit(data)
    assert np.isfinite(found.results_["statistic"]).sum() == found.raw_support_.sum() == 168
    assert touching([57])[found.ranking()[:4]].all()
    assert found.suspects().index[0] == 57


@pytest.mark.parametrize("library", ["polars", "pyarrow", "xarray"])
def test_other_containers(library):
    module = pytest.importorskip(library)

    def converted(frame):
        if library == "xarray":
            return frame.to_xarray()
        columns = {name: column.to_numpy() for name, column in frame.items()}
        return module.DataFrame(columns) if library == "polars" else module.table(columns)

    expected, found = fit(X, covariates=Z), fit(*map(converted, (X, GRID.edge_table(), Z)))
    pd.testing.assert_frame_equal(found.results_, expected.results_)
    assert_array_equal(found.feature_names_in_, ["a", "b"])
    reordered = found.test(converted(X[["b", "a"]]), covariates=converted(Z))
    assert_allclose(reordered["statistic"], expected.results_["statistic"])


def test_xarray_rows_are_matched_by_label():
    xarray = pytest.importorskip("xarray")
    names = [f"n{i}" for i in range(100)]
    matrix = xarray.DataArray(GRID.adjacency.toarray(), {"row": names, "column": names})
    data, covariates = (xarray.DataArray(frame.set_axis(names)) for frame in (X, Z))
    found = fit(data[::-1], matrix, covariates)
    assert found.objective_ == pytest.approx(fit(X, covariates=Z).objective_)
