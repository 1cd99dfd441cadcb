"""Reasons, suspects, doubts and the transform."""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from offkilter import EdgewiseMCD, InputError
from offkilter.edgewise import as_graph, sample_signal

GRID = as_graph(nx.convert_node_labels_to_integers(nx.grid_2d_graph(14, 14)))
# Matplotlib 3.10.0 calls pyparsing by names that are deprecated.
pytestmark = pytest.mark.filterwarnings("error", "ignore:.* deprecated")


def signal(seed=0, graph=GRID):
    return sample_signal(graph, np.eye(2), random_state=seed).set_axis(["a", "b"], axis=1)


def fit(X, graph=GRID, covariates=None, **settings):
    return EdgewiseMCD(n_starts=20, **settings).fit(X, graph=graph, covariates=covariates)


def test_reasons_give_direction_and_size_after_the_covariates():
    z = np.random.default_rng(1).normal(size=196)
    X = signal().add(20 * z, axis=0)
    truth = X.loc[50, "b"]
    X.loc[50, "b"] -= 12
    X.loc[120, "a"] += 7
    found = fit(X, covariates=z, fdr=True)
    suspects = found.suspects()
    assert suspects[["column", "direction"]][:2].T.to_dict("list") == {50: ["b", "low"], 120: ["a", "high"]}
    assert found.node_results_["score"].idxmax() == 50
    for reason in (*found.reasons()[:4], suspects.loc[50, "reason"]):
        assert f"b is {truth - 12:.6g}, below the expected" in reason
        assert float(reason.split("expected ")[1].split()[0]) == pytest.approx(truth, abs=2)
    assert found.reasons().iloc[0].startswith("at 50, judged from")
    assert "50 (4 of 4 edges, b low)" in found.summary()


def test_new_data_are_ranked_and_explained():
    z = np.random.default_rng(1).normal(size=196)
    found, new = fit(signal(), covariates=z), signal(1)
    new.loc[77, "a"] += 10
    top = found.test(new, covariates=z).iloc[found.ranking(new, covariates=z)[:4]]
    assert (top[["source", "target"]] == 77).any(axis=1).all()
    assert found.reasons(new, covariates=z).iloc[0].startswith("at 77")
    assert found.suspects(new, covariates=z).index[0] == 77


def test_a_leaf_is_not_blamed_for_its_hub():
    graph = nx.balanced_tree(4, 3)
    X = signal(graph=graph)
    X.loc[7, "a"] += 15
    suspects = fit(X, graph, fdr=True).suspects()
    assert suspects.index[0] == 7
    assert not suspects.index.isin(graph[7]).any()


def test_parts_are_explained_in_their_own_units():
    votes = 1000 * np.exp(0.05 * signal()).assign(c=1.0)
    votes.loc[50, "c"] = 3000
    reason = fit(votes, composition=True).suspects().loc[50, "reason"]
    assert reason.startswith("c is 3,000, above the expected 1,")


def test_transform_restores_the_level_and_explains_in_original_units():
    X = np.exp(1.5 * signal())
    X.loc[50, "a"] /= 1000
    plain, bent = fit(X), fit(X, transform="auto")
    assert 'transform="auto"' in plain.doubts_[0]
    assert plain.results_["outlier"].mean() > 0.2
    assert bent.results_["outlier"].mean() < 0.07
    assert not bent.doubts_
    assert bent.suspects()["reason"].iloc[0].startswith(f"a is {X.loc[50, 'a']:.6g}, below")
    assert_allclose(bent.test(X)["statistic"], bent.results_["statistic"])
    assert_allclose(bent.explain().sum(axis=1), bent.results_["statistic"])
    with pytest.raises(InputError, match="transform"):
        fit(X, transform="log")


@pytest.mark.parametrize("graph", [GRID, as_graph(nx.path_graph(200))])
def test_clean_signals_raise_no_doubt_and_keep_their_level_under_the_transform(graph):
    fits = [fit(signal(seed, graph), graph, transform="auto") for seed in range(10)]
    assert not any(found.doubts_ for found in fits)
    assert 0.015 < np.mean([found.results_["outlier"] for found in fits]) < 0.035


def test_unused_category_and_gaps_raise_doubts():
    X, region = signal(), pd.DataFrame({"region": np.arange(196) < 98})
    assert 'covariates=["region"]' in fit(X.add(8 * region["region"], axis=0)).summary(region).doubts[0]
    assert not fit(X).summary(region).doubts
    X.loc[::4, "a"] = np.nan
    assert "49 nodes have missing values" in fit(X, missing="drop").doubts_[0]


def test_plot_is_shaded_by_the_column_to_blame():
    X = signal()
    X.loc[50, "b"] = 1.7e308
    found = fit(X)
    for column, shown in ((None, "b"), ("a", "a")):
        figure = found.plot(column=column)
        assert figure.axes[0].child_axes[0].get_xlabel() == shown
        plt.close(figure)
    with pytest.raises(InputError, match="'a', 'b'"):
        found.plot(column="c")
