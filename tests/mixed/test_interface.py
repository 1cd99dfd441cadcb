import pickle

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from offkilter import DataWarning, InputError
from offkilter.mixed import MixedDetector, possible_classes


def test_fitting_is_repeatable_and_leaves_its_input_alone(train, new, edges):
    graph, before = nx.Graph(edges), train.copy()
    detector = MixedDetector(graph).fit(train)
    wanted = detector.test(new)
    pd.testing.assert_frame_equal(train, before)
    assert nx.utils.graphs_equal(graph, nx.Graph(edges))
    train.loc[:, "u"] = 0.0
    for other in (detector, pickle.loads(pickle.dumps(detector)), clone(detector).fit(before)):
        pd.testing.assert_frame_equal(other.test(new), wanted)


def test_graphs_in_any_form_are_alike(train, edges):
    forms = [
        edges,
        nx.Graph(edges),
        nx.to_dict_of_lists(nx.Graph(edges)),
        pd.DataFrame(edges),
        np.array(edges),
    ]
    parents = [MixedDetector(form).fit(train).parents_ for form in forms]
    assert all(other == parents[0] for other in parents)


def test_new_rows_are_matched_by_name_or_position(train, new, edges):
    detector = MixedDetector(edges).fit(train)
    wanted = detector.test(new)
    for form in (new[new.columns[::-1]].assign(extra=1), new.to_numpy()):
        pd.testing.assert_frame_equal(detector.test(form), wanted)
    assert detector.test(new.iloc[3])["pvalue"].item() == wanted.loc[3, "pvalue"]
    with pytest.raises(InputError, match="lacks the column 'u'"):
        detector.test(new.drop(columns="u"))


def test_fdr_control_flags_by_adjusted_pvalues(train, edges):
    train.loc[:4, "w"] += 12
    results = MixedDetector(edges, fdr=True).fit(train).results_
    adjusted = false_discovery_control(results["pvalue"])
    assert results["outlier"].tolist() == (adjusted <= 0.05).tolist()
    assert 0 < results["outlier"].sum() < (results["pvalue"] <= 0.05).sum()


def test_fdr_control_warns_when_the_simulations_are_too_few_to_flag_a_row(train, edges):
    train.loc[9, "w"] += 50
    with pytest.warns(DataWarning, match="Row 9 has the smallest p-value.*Raise n_simulations to 8,000"):
        assert not MixedDetector(edges, n_simulations=999, fdr=True).fit(train).results_["outlier"].any()
    assert MixedDetector(edges, n_simulations=8000, fdr=True).fit(train).results_["outlier"][9]


@pytest.mark.parametrize(
    "call",
    [
        lambda d: d.test([[1]]),
        MixedDetector.explain,
        MixedDetector.summary,
        MixedDetector.plot,
        lambda d: d.sample(1),
    ],
)
def test_methods_need_a_fit(call):
    with pytest.raises(NotFittedError):
        call(MixedDetector())


@pytest.mark.parametrize("columns", ["abcduvwx", "d", "uv"])
def test_the_plot_shows_the_graph_and_the_null(train, columns):
    frame = train[list(columns)].add_prefix("$ per ")
    detector = MixedDetector().fit(frame)
    figure = detector.plot()
    figure.canvas.draw()
    graph, null = figure.axes
    assert len(graph.texts) == len(columns)
    assert len(graph.collections[0].get_segments()) == detector.graph_.number_of_edges()
    assert sum(bar.get_height() for bar in null.containers[0]) == pytest.approx(400, rel=0.01)
    plt.close(figure)


def test_possible_classes_agree_with_one_detector_per_class(train, new):
    graphs = {"s": [("u", "v")], "t": None}
    found, own = (possible_classes(train, "c", rows, graphs=graphs, alpha=0.1) for rows in (new, None))
    for name, rows in train.groupby("c"):
        detector = MixedDetector(graphs[name], alpha=0.1).fit(rows.drop(columns="c"))
        results = detector.test(new)
        assert found[name].tolist() == results["pvalue"].tolist()
        assert [name not in classes for classes in found["classes"]] == results["outlier"].tolist()
        assert own.loc[rows.index, name].tolist() == detector.results_["pvalue"].tolist()


def test_possible_classes_name_their_trouble(train, new):
    new.loc[0, "u"] = np.nan
    assert possible_classes(train, "c", new, missing="drop").loc[0, "classes"] is None
    with pytest.raises(InputError, match="by names 'typo'"):
        possible_classes(train, "typo")
    with pytest.raises(InputError, match="lacks the class 't'"):
        possible_classes(train, "c", graphs={"s": []})
    train.loc[0, "c"] = "lone"
    with pytest.raises(InputError, match="In class 'lone': Too few rows"):
        possible_classes(train, "c")
