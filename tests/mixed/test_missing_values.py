from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from offkilter import DataWarning, InputError
from offkilter.mixed import MixedDetector, decompose, learn_graph
from offkilter.mixed.deviance.marginal import marginal_parents


@pytest.fixture
def incomplete(train, rng):
    return train.mask(rng.random(train.shape) < 0.1)


def test_summing_out_joins_the_neighbours_and_keeps_the_numbering_perfect(edges):
    parts = decompose(edges, list("abcd"))
    for absent in combinations(parts.order, 3):
        graph = nx.Graph(parts.edges)
        graph.add_nodes_from(parts.order)
        for gone in absent:
            graph.add_edges_from(combinations(graph[gone], 2))
            graph.remove_node(gone)
        order = [v for v in parts.order if v in graph]
        wanted = decompose(graph, [v for v in order if v in "abcd"], order).parents
        assert marginal_parents(parts.parents, absent) == wanted


def test_a_row_with_a_missing_value_is_tested_as_if_the_column_were_not_there(rng):
    x = rng.normal(size=300)
    frame = pd.DataFrame(
        {"x": x, "y": (y := x + rng.normal(size=300) / 4), "z": y + rng.normal(size=300) / 4}
    )
    new = pd.DataFrame({"x": [1, 1, 0.0], "y": np.nan, "z": [-1, 1.3, 0.7]})
    with pytest.warns(DataWarning, match="wholly empty"):
        results = MixedDetector([("x", "y"), ("y", "z")], missing="marginal").fit(frame).test(new)
    wanted = MixedDetector([("x", "z")]).fit(frame[["x", "z"]]).test(new)
    assert_allclose(results["pvalue"], wanted["pvalue"], atol=0.02)
    assert results["outlier"][0] and (results["note"] == "tested without 'y'").all()


def test_every_row_with_a_value_is_tested_at_about_the_level(incomplete):
    incomplete.loc[0] = np.nan
    detector = MixedDetector(missing="marginal", n_simulations=999).fit(incomplete)
    results, parts = detector.results_, detector.explain()
    assert results["tested"].tolist() == [False] + [True] * 399
    assert 0.02 < results["outlier"].mean() < 0.08
    assert_allclose(parts.sum(axis=1)[1:], results["statistic"][1:])
    assert not parts[1:].where(incomplete[1:].isna(), 0).any(axis=None)
    assert len(detector.reasons()) == results["outlier"].sum() and len(detector.sample(5).dropna()) == 5


def test_a_fitted_row_with_missing_values_has_the_statistic_of_a_new_one(incomplete, edges):
    detector = MixedDetector(edges, missing="marginal", n_simulations=99)
    own = detector.fit(incomplete[:150]).results_["statistic"][:4]
    others = [
        detector.fit(incomplete[:150].drop(k)).test(incomplete.loc[[k]])["statistic"].item() for k in range(4)
    ]
    assert_allclose(own, others)


def test_complete_rows_are_tested_as_ever(train, new):
    plain, marginal = (MixedDetector(missing=missing).fit(train) for missing in ("raise", "marginal"))
    pd.testing.assert_frame_equal(marginal.results_, plain.results_)
    pd.testing.assert_frame_equal(marginal.test(new.mask(new == new.loc[0, "u"]))[1:], plain.test(new)[1:])


def test_the_graph_is_learnt_although_no_row_is_complete(rng):
    frame = pd.DataFrame(rng.normal(size=(300, 3)).cumsum(axis=1), columns=list("xyz"))
    frame = frame.mask(np.eye(3, dtype=bool)[np.arange(300) % 3])
    assert nx.is_connected(learn_graph(frame, missing="marginal"))
    assert MixedDetector(missing="marginal").fit(frame).results_["tested"].all()


def test_an_empty_column_is_set_aside(train):
    with pytest.warns(DataWarning, match="'blank' is empty; 'void' is empty"):
        detector = MixedDetector(missing="marginal").fit(train.assign(blank=np.nan, void=None))
    pd.testing.assert_frame_equal(detector.results_, MixedDetector().fit(train).results_)


def test_refusals_and_dropped_rows_name_the_column_to_blame(train):
    train.loc[100:, "d"], train.loc[3, "u"] = None, np.nan
    with pytest.raises(InputError, match=r"most are in 'd' \(300\).*marginal"):
        MixedDetector().fit(train)
    detector = MixedDetector(missing="drop").fit(train)
    assert detector.doubts_[0].place == {"column": "d"} and "'d'" in detector.results_.loc[200, "note"]
    with pytest.raises(InputError, match="most missing values are in 'd'"):
        MixedDetector(missing="drop").fit(train[95:])


@pytest.mark.parametrize("robust", [False, True])
def test_an_infinite_value_is_flagged_and_not_taken_for_missing(train, robust):
    train.loc[3, "u"], train.loc[4, "u"] = -np.inf, np.nan
    detector = MixedDetector(missing="marginal", robust=robust).fit(train)
    assert detector.results_["statistic"].idxmax() == 3 and not detector.support_[3]
    assert detector.test(train[3:4])["outlier"].item() and detector.reasons()[3].startswith("u is")


def test_a_mostly_empty_column_hides_no_outliers_from_the_robust_fit(rng):
    values = np.sqrt(0.3) * rng.normal(size=(1000, 4)) + np.sqrt(0.7) * rng.normal(size=(1000, 1))
    values[200:, 0] = np.nan
    values[:40, 0] += 4
    flags = MixedDetector(missing="marginal", robust=True).fit(values).results_["outlier"]
    assert flags[:40].mean() > 0.9 and flags[40:].mean() < 0.08
