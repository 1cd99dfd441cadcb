import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from offkilter import ConvergenceWarning, DataWarning, EdgewiseMCD, ExactFitWarning, InputError
from offkilter.edgewise import START_NAMES, as_graph, sample_signal

GRID = as_graph(nx.convert_node_labels_to_integers(nx.grid_2d_graph(8, 8)))
pytestmark = pytest.mark.filterwarnings("error")
both_searches = pytest.mark.parametrize("starts", ["auto", START_NAMES])


def signal(p=2, seed=0):
    return sample_signal(GRID, np.eye(p), random_state=seed).add_prefix("x")


def noise(*shape):
    return np.random.default_rng(1).normal(size=shape)


@both_searches
def test_exact_fit_in_a_column(starts):
    X = noise(40, 2)
    X[:30, 1] = 0
    X[30:, 1] += 100
    with pytest.warns(ExactFitWarning, match="29 of 39 .* column 1"):
        fit = EdgewiseMCD(starts=starts).fit(X, graph=nx.path_graph(40))
    assert fit.exact_fit_
    assert_array_equal(np.isinf(fit.results_["statistic"]), np.arange(39) >= 29)
    assert fit.results_["outlier"][29:].all()
    assert fit.node_results_["outlier"][30:].all()
    assert fit.node_results_["outlier"][:30].sum() <= 2
    assert_allclose(fit.explain().sum(axis=1), fit.results_["statistic"])
    assert (fit.explain()[29:].idxmax(axis=1) == 1).all()


def test_exact_fit_of_a_single_column():
    with pytest.warns(ExactFitWarning):
        fit = EdgewiseMCD().fit([2] * 8 + [3, 5, 9], graph=nx.path_graph(11))
    assert fit.results_["outlier"].tolist() == [False] * 7 + [True] * 3
    assert fit.node_results_["outlier"].tolist() == [False] * 8 + [True] * 3
    assert (fit.standardised_residuals() == 0).all(axis=None)


def test_oblique_exact_fit_with_a_covariate():
    X, z = signal(), noise(64)
    X["x2"] = X["x0"] - 2 * X["x1"] + 3 * z + 5 * (X.index == 27)
    with pytest.warns(ExactFitWarning, match="'x0', 'x1', 'x2'"):
        fit = EdgewiseMCD().fit(X, graph=GRID, covariates=z)
    assert_array_equal(np.isinf(fit.results_["statistic"]), (GRID.source == 27) | (GRID.target == 27))
    assert_allclose(fit.coef_ @ [-1, 2, 1], 3)


@both_searches
@pytest.mark.parametrize("size", [1e6, 1e12])
def test_huge_row_is_an_outlier_not_an_exact_fit(starts, size):
    X, Z = signal(), noise(64, 2)
    X.loc[27], Z[27] = size, size
    fit = EdgewiseMCD(starts=starts).fit(X, graph=GRID, covariates=Z)
    assert not fit.exact_fit_
    assert 0.3 < np.linalg.det(fit.covariance_) < 3


@pytest.mark.parametrize("graph", [nx.complete_graph(6), nx.empty_graph(6)])
def test_too_few_nodes(graph):
    with pytest.raises(InputError, match=r"Too few connected nodes.*fewer columns"):
        EdgewiseMCD().fit(noise(6, 9), graph=graph)


@pytest.mark.parametrize("extra", [lambda X: 7.0, lambda X: X["x0"] + X["x1"]])
def test_redundant_response_is_named_and_set_aside(extra):
    X = signal()
    with pytest.warns(DataWarning, match="Set aside.*column 'extra'"):
        fit = EdgewiseMCD().fit(X.assign(extra=extra), graph=GRID)
    assert_allclose(fit.results_["pvalue"], EdgewiseMCD().fit(X, graph=GRID).results_["pvalue"])


def test_nothing_varies():
    with pytest.raises(InputError, match="Nothing is left"):
        EdgewiseMCD().fit(np.ones(64), graph=GRID)


@both_searches
@pytest.mark.parametrize(("p", "q"), [(2, 0), (1, 0), (1, 1), (2, 2), (1, 3)])
def test_any_numbers_of_columns(starts, p, q):
    Z = noise(64, q)
    fit = EdgewiseMCD(starts=starts).fit(signal(p) + Z @ np.ones((q, p)), graph=GRID, covariates=Z)
    assert fit.coef_.shape == (q, p)
    assert_allclose(fit.coef_, 1, atol=0.4)
    assert fit.results_["outlier"].mean() < 0.2


@both_searches
def test_constant_covariate_changes_nothing(starts):
    X, Z = signal(), pd.DataFrame({"one": 1.0, "z": noise(64)})
    with pytest.warns(DataWarning, match="'one'"):
        fit = EdgewiseMCD(starts=starts).fit(X, graph=GRID, covariates=Z)
    without = EdgewiseMCD(starts=starts).fit(X, graph=GRID, covariates=Z["z"])
    assert_allclose(fit.results_["pvalue"], without.results_["pvalue"])
    assert (fit.coefficients_.loc["one"] == 0).all()


def test_region_indicator_is_estimated():
    region = (np.arange(64) < 32).astype(float)
    fit = EdgewiseMCD().fit(signal().add(10 * region, axis=0), graph=GRID, covariates=region)
    assert_allclose(fit.coef_, 10, atol=1)


def test_isolated_node_and_components():
    graph = nx.disjoint_union_all(
        [nx.cycle_graph(30), nx.empty_graph(1), nx.path_graph(2), nx.path_graph(20)]
    )
    fit = EdgewiseMCD().fit(sample_signal(graph, np.eye(2)), graph=graph)
    assert fit.node_results_.index[~fit.node_results_["tested"]].tolist() == [30]
    assert not fit.node_results_.loc[30, "outlier"]
    assert fit.results_["tested"].all()


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_missing_value_is_named_or_left_untested(value):
    X, Z = signal(), pd.DataFrame({"z": noise(64)})
    X.loc[9, "x1"] = Z.loc[40, "z"] = value
    with pytest.raises(InputError, match="row 9, column 'x1'"):
        EdgewiseMCD().fit(X, graph=GRID)
    fit = EdgewiseMCD(missing="drop").fit(X, graph=GRID, covariates=Z)
    assert_array_equal(~fit.results_["tested"], fit.results_[["source", "target"]].isin([9, 40]).any(axis=1))
    assert fit.node_results_.index[~fit.node_results_["tested"]].tolist() == [9, 40]
    assert_array_equal(fit.explain().notna().all(axis=1), fit.results_["tested"])
    assert fit.standardised_residuals().isna().any(axis=1).sum() == 2


def test_zero_part_is_named_and_replaced_only_on_request():
    parts = np.exp(signal(3))
    parts.loc[4] = [5, 0, 3]
    with pytest.raises(InputError, match=r"row 4, column 'x1'.*zeros="):
        EdgewiseMCD(composition=True).fit(parts, graph=GRID)
    with pytest.warns(DataWarning, match="Replaced 1 zero"):
        assert EdgewiseMCD(composition=True, zeros="replace").fit(parts, graph=GRID).results_["tested"].all()
    parts.loc[4] = [5, -1, 3]
    with pytest.raises(InputError, match="has -1 in row 4"):
        EdgewiseMCD(composition=True, zeros="replace").fit(parts, graph=GRID)


def test_iteration_limit():
    with pytest.warns(ConvergenceWarning):
        assert not EdgewiseMCD(starts=["rank"], max_iter=1).fit(signal(), graph=GRID).converged_


@pytest.mark.parametrize(
    "settings",
    [
        {"alpha": 2},
        {"starts": []},
        {"starts": ["median"]},
        {"support_fraction": 0.3},
        {"estimator": "ols"},
        {"resistance": "fast"},
        {"composition": ["x0", "absent"]},
        {"composition": ["x0"]},
        {"covariate_compositions": ["x0", "x1"]},
    ],
)
def test_bad_arguments(settings):
    with pytest.raises(InputError):
        EdgewiseMCD(**settings).fit(signal(), graph=GRID)


def test_graph_and_covariates_must_fit_the_rows():
    for arguments, message in (
        ({}, "graph is needed"),
        ({"graph": GRID, "covariates": noise(63)}, "63 rows"),
        ({"graph": GRID, "covariates": pd.Series(noise(63))}, "no row for node 63"),
    ):
        with pytest.raises(InputError, match=message):
            EdgewiseMCD().fit(signal(), **arguments)


@pytest.mark.parametrize("seed", range(6))
def test_small_difference_of_two_large_responses_is_set_aside(seed):
    graph = as_graph(nx.cycle_graph(80))
    cost, profit = sample_signal(graph, np.diag([1, 1e-6]), random_state=seed).to_numpy().T
    X = pd.DataFrame({"cost": cost, "revenue": cost + profit, "profit": profit})
    with pytest.warns(DataWarning, match="'profit' is a linear combination"):
        assert not EdgewiseMCD(n_starts=5).fit(X, graph=graph).exact_fit_
