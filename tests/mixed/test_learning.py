from itertools import combinations
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from offkilter import InputError
from offkilter.mixed import decompose, learn_graph, score_graph
from offkilter.mixed.graph.search import Search


def edge_set(edges):
    return set(map(frozenset, edges))


def tangled(seed, n_rows=250):
    """Discrete and continuous columns that share hidden factors, so that no sparse graph is true."""
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(n_rows, 2)) @ rng.normal(size=(2, 6)) + rng.normal(size=(n_rows, 6))
    frame = pd.DataFrame(values, columns=list("abcxyz"))
    return frame.assign(**{name: frame[name] > 0 for name in "abc"})


def score_or_infinity(frame, edges):
    try:
        return score_graph(frame, edges)
    except InputError:
        return np.inf


@pytest.mark.parametrize("search", ["forward", "stepwise"])
def test_the_reference_table_gives_the_graph_of_graphd(train, expected, search):
    assert edge_set(learn_graph(train, search=search).edges) == edge_set(expected["selected_edges_graphd"])


@pytest.mark.parametrize("homogeneous", [False, True])
@pytest.mark.parametrize(("criterion", "penalty"), [("bic", np.log(400)), ("aic", 2)])
def test_the_score_is_the_penalised_likelihood(train, homogeneous, criterion, penalty):
    frame = train[["a", "u", "v"]]
    residuals = frame[["u", "v"]] - frame.groupby("a").transform("mean")
    log_likelihood = 0
    for _, cell in residuals.groupby(frame["a"]):
        covariance = (residuals if homogeneous else cell).cov(ddof=0)
        log_likelihood += np.sum(
            np.log(len(cell) / 400) + stats.multivariate_normal(cov=covariance).logpdf(cell)
        )
    n_parameters = 2 + 3 * 2 + (3 if homogeneous else 9)
    score = score_graph(frame, combinations(frame, 2), criterion=criterion, homogeneous=homogeneous)
    assert score == pytest.approx(-2 * log_likelihood + penalty * n_parameters, rel=1e-12)


@pytest.mark.parametrize(("weight", "n_parameters"), [(0, 1), (0.25, 1.5), (1, 3)])
def test_empty_cells_count_by_their_weight(weight, n_parameters):
    frame = pd.DataFrame({"a": list("xy") * 10, "b": list("uv") * 10})
    wanted = 40 * np.log(2) + n_parameters * np.log(20)
    assert score_graph(frame, [("a", "b")], empty_cell_weight=weight) == pytest.approx(wanted)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("search", ["forward", "forest"])
def test_the_search_agrees_with_rescoring_every_graph_at_every_step(seed, search):
    frame, chosen = tangled(seed), []
    while True:
        options = [[*chosen, pair] for pair in combinations(frame, 2) if pair not in chosen]
        options = [edges for edges in options if search == "forward" or nx.is_forest(nx.Graph(edges))]
        best = min([chosen, *options], key=lambda edges: score_or_infinity(frame, edges))
        if best is chosen:
            break
        chosen = best
    assert edge_set(learn_graph(frame, search=search).edges) == edge_set(chosen)


def test_stepwise_search_ends_at_a_local_optimum():
    for seed in range(4):
        frame = tangled(seed)
        graph = learn_graph(frame)
        score = score_graph(frame, graph)
        for pair in combinations(frame, 2):
            assert score_or_infinity(frame, edge_set(graph.edges) ^ {frozenset(pair)}) > score


def test_stepwise_search_improves_on_forward_search_in_dense_tables(rng):
    tables = [rng.normal(size=(300, 10)) @ rng.normal(size=(10, 10)) for _ in range(4)]
    gains = [
        score_graph(x, learn_graph(x, search="forward")) - score_graph(x, learn_graph(x)) for x in tables
    ]
    assert min(gains) > -1e-6 and max(gains) > 1


@pytest.mark.parametrize("seed", range(5))
def test_a_tie_goes_to_the_first_columns_whatever_the_rounding(seed):
    rng = np.random.default_rng(seed)
    noise = {pair: 1e-7 * rng.normal() for pair in combinations(range(4), 2)}
    scores = SimpleNamespace(
        names=range(4), discrete=0, varying=15, edge=lambda u, v, _: noise[u, v] - 5.0000005
    )
    search = Search(scores)
    search.forward(forest=True)
    assert search.edges() == [(0, 1), (0, 2), (0, 3)]


def test_aic_admits_more_edges(rng):
    noise = rng.normal(size=(500, 12))
    assert len(learn_graph(noise, criterion="aic").edges) > len(learn_graph(noise).edges)


def test_a_misspelt_level_does_not_bar_a_strong_edge(rng):
    frame = pd.DataFrame({"kind": ["cat", "dog"] * 100, "kg": rng.normal([4, 20] * 100)})
    frame.loc[0, "kind"] = "cta"
    assert learn_graph(frame).has_edge("kind", "kg")


def test_sparse_cells_earn_no_edges(rng):
    frame = pd.DataFrame({name: rng.integers(300, size=600).astype(str) for name in "ab"})
    assert not learn_graph(frame.assign(x=rng.normal(size=600))).edges


def test_more_columns_than_rows_give_a_decomposable_graph(rng):
    assert max(map(len, decompose(learn_graph(rng.normal(size=(12, 30))), []).cliques)) <= 10
