"""What a user sees: pairs found, invariances, and the handling of bad input."""

import pickle
import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from benchmarks.glasso import indefinite_matrix
from offkilter import ConvergenceWarning, DataWarning, InputError, RobustGraphicalLasso
from studies.glasso.designs import DIAGONALS, clean_covariance, contaminated, f1_score, sample_rows

P = 20
LAGS = np.abs(np.arange(P)[:, None] - np.arange(P))
BACKGROUNDS = {
    "independent": np.eye(P),
    "chain": 0.5**LAGS,
    "tight chain": 0.95**LAGS,
    "factor": 0.5 + 0.5 * np.eye(P),
    "sectors": 0.6 * np.kron(np.eye(2), np.ones((10, 10))) + 0.4 * np.eye(P),
    "structure 2": clean_covariance(2, P, np.random.default_rng(0)),
}
PLANTED = {("v2", "v9"), ("v4", "v15"), ("v6", "v12"), ("v6", "v18"), ("v12", "v18")}


def table(background="chain", n=1000, effect=3.0, seed=0):
    rng = np.random.default_rng(seed)
    X = sample_rows(BACKGROUNDS[background], n, rng)
    X /= np.sqrt(np.diag(BACKGROUNDS[background]))
    for columns, signs in (([2, 9], 1), ([4, 15], np.array([1, -1])), ([6, 12, 18], 1)):
        X[:, columns] += effect * signs * rng.normal(size=(n, 1))
    return pd.DataFrame(X, columns=[f"v{i}" for i in range(P)])


def pairs(fit):
    return set(zip(fit.results_["source"], fit.results_["target"], strict=True))


@pytest.fixture(scope="module")
def fit():
    return RobustGraphicalLasso().fit(table())


@pytest.mark.parametrize("background", BACKGROUNDS)
def test_planted_pairs_are_found(background):
    assert pairs(RobustGraphicalLasso().fit(table(background))) == PLANTED


def test_clean_tables_give_next_to_no_pairs():
    tables = [table(name, n, 0, seed) for name in BACKGROUNDS for n in (15, 60, 2000) for seed in range(3)]
    assert sum(len(RobustGraphicalLasso().fit(X).results_) for X in tables) <= 2


@pytest.mark.parametrize("diagonal", DIAGONALS[:2])
@pytest.mark.parametrize("structure", [1, 2, 3])
def test_auto_recovers_the_papers_anomalies(structure, diagonal):
    M, anomalies, _ = contaminated(structure, 45, 100_000, 1000, np.random.default_rng(0), diagonal)
    assert f1_score(RobustGraphicalLasso().fit_covariance(M, n_samples=100_000).anomaly_, anomalies) >= 0.95


@pytest.mark.parametrize("structure", [1, 2, 3])
def test_auto_recovers_a_band_that_makes_the_matrix_indefinite(structure):
    fit = RobustGraphicalLasso().fit_covariance(indefinite_matrix(structure, P, 100_000))
    assert f1_score(fit.anomaly_, LAGS <= 1) >= 0.95


def test_the_split_restores_the_clean_covariance_and_graph(fit):
    assert_allclose(fit.covariance_ + fit.anomaly_, table().cov(), atol=5e-3)
    assert_allclose(fit.results_["anomaly"].abs(), 9, rtol=0.2)
    assert fit.results_.set_index("source").loc["v4", "anomaly"] < 0
    assert np.linalg.eigvalsh(fit.precision_)[0] > 0
    assert np.linalg.eigvalsh(fit.covariance_)[0] > -1e-9
    edges = {(a, b): abs(partial) for a, b, partial in fit.graph_.edges(data="partial_correlation")}
    assert len(edges) == np.count_nonzero(np.triu(fit.sparse_precision_, 1))
    chain = [edges.pop((f"v{i}", f"v{i + 1}")) for i in range(P - 1)]  # those of inflated variables too
    assert np.mean(chain) > 3 * np.mean(list(edges.values()))
    assert fit.graph_["v0"]["v1"]["partial_correlation"] > 0


def test_a_pair_on_a_strong_factor_keeps_its_size():
    results = RobustGraphicalLasso().fit(table("factor", effect=2)).results_
    assert_allclose(results["anomaly"].abs(), 4, rtol=0.2)


def test_with_few_rows_per_column_only_the_pairs_entries_move():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 50)) + 2 * rng.normal(size=(80, 1))
    X[:, [2, 9]] += 12 * rng.normal(size=(80, 1))
    assert np.argwhere(RobustGraphicalLasso().fit(X).anomaly_).tolist() == [[2, 2], [2, 9], [9, 2], [9, 9]]


@pytest.mark.parametrize(("entry", "variance_moved"), [(1, 0.99), (5, 0)])
def test_a_shared_effect_takes_variance_with_it_and_a_corrupted_entry_does_not(entry, variance_moved):
    M = np.eye(6)
    M[1, 2] = M[2, 1] = entry
    fit = RobustGraphicalLasso().fit_covariance(M)
    assert_allclose(fit.anomaly_[1, 1:3], [variance_moved, entry], atol=0.05)


def test_a_correlation_beyond_the_floating_point_range():
    M = 1e-250 * np.eye(6)
    M[1, 2] = M[2, 1] = 1e100
    assert pairs(RobustGraphicalLasso().fit_covariance(M)) == {(1, 2)}


def test_more_columns_than_rows():
    X = np.random.default_rng(0).normal(size=(40, 60))
    X[:, 7] += 5 * X[:, 50]
    fit = RobustGraphicalLasso().fit(X)
    assert pairs(fit) == {(7, 50)}
    assert np.linalg.eigvalsh(fit.precision_)[0] > 0


def test_a_corrupted_entry_that_only_breaks_definiteness_is_found():
    M = BACKGROUNDS["tight chain"].copy()
    M[3, 12] = M[12, 3] = -0.2
    assert pairs(RobustGraphicalLasso().fit_covariance(M)) == {(3, 12)}


@pytest.mark.parametrize("lam", ["auto", 2.0])
@pytest.mark.parametrize("units", [np.full(P, 1e-5), np.geomspace(1e-9, 1e9, P) * (-1) ** np.arange(P)])
def test_units_and_row_order_do_not_matter(lam, units):
    X = table()
    plain = RobustGraphicalLasso(lam=lam).fit(X)
    scaled = RobustGraphicalLasso(lam=lam).fit(((X + 50) * units).sample(frac=1, random_state=0))
    assert pairs(scaled) == pairs(plain) >= PLANTED
    assert_allclose(scaled.anomaly_ / np.outer(units, units), plain.anomaly_, atol=1e-6)
    assert_allclose(scaled.precision_ * np.outer(units, units), plain.precision_, atol=1e-6)


def test_extreme_units_and_column_order():
    X = table() * np.geomspace(1e-250, 1e250, P)
    assert pairs(RobustGraphicalLasso().fit(X.iloc[:, ::-1])) == {pair[::-1] for pair in PLANTED}


def test_a_labelled_matrix_is_aligned_and_equals_the_table(fit):
    M = table().cov().iloc[::-1]
    before = M.copy()
    other = RobustGraphicalLasso().fit_covariance(M, n_samples=1000)
    pd.testing.assert_frame_equal(other.results_, fit.results_, atol=1e-6)
    pd.testing.assert_frame_equal(M, before)


@pytest.mark.parametrize("lam", ["auto", 1.0])
@pytest.mark.parametrize("algorithm", ["authors", "printed"])
@pytest.mark.parametrize(
    "M", [np.zeros((3, 3)), -np.eye(3), np.ones((4, 4)), 1 - np.eye(4), 1e6 * (LAGS - 5.0)]
)
def test_indefinite_and_singular_matrices_are_accepted(M, algorithm, lam):
    fit = RobustGraphicalLasso(lam=lam, algorithm=algorithm).fit_covariance(M)
    assert fit.converged_
    assert np.linalg.eigvalsh(fit.precision_)[0] > 0
    assert_allclose(fit.covariance_ + fit.anomaly_, M, atol=1e-3 * max(1, np.abs(M).max()))


def test_path_runs_from_dense_to_empty_and_agrees_with_single_fits():
    rng, blocks = np.random.default_rng(0), 1000 * np.kron(np.eye(4), np.ones((3, 3)))
    M = np.cov(sample_rows(clean_covariance(2, 12, rng) + blocks, 10_000, rng).T)
    fit = RobustGraphicalLasso().fit_covariance(M)
    path = fit.path(5)
    assert path["n_pairs"].iloc[0] > 12
    assert path["n_pairs"].tolist()[-2:] == [12, 0]
    assert (
        set(path["pairs"][3])
        == pairs(RobustGraphicalLasso(lam=path["lam"][3]).fit_covariance(M))
        == pairs(fit)
    )
    with pytest.raises(InputError, match="lams"):
        fit.path([1, -1])


def test_explain_adds_up_and_results_are_ranked(fit):
    for each in (fit, RobustGraphicalLasso(lam=1).fit_covariance(10 * table().cov())):
        assert len(each.results_) >= 5
        assert each.results_["statistic"].is_monotonic_decreasing
        assert_allclose(each.explain().sum(axis=1), each.results_["statistic"])
    assert_allclose(fit.explain()["observed"], fit.results_["correlation"].abs())


def test_estimator_protocol(fit):
    assert pairs(pickle.loads(pickle.dumps(fit))) == PLANTED
    assert "5 of 190" in fit.summary()
    for method in ("summary", "plot", "explain", "path"):
        with pytest.raises(NotFittedError):
            getattr(clone(fit), method)()


@pytest.mark.parametrize(
    ("lam", "effect", "title"),
    [("auto", 3, "Anomaly graph"), ("auto", 0, "No anomalous"), (0.1, 3, "strongest 40")],
)
def test_plot(lam, effect, title):
    X = table(effect=effect).rename(columns={"v2": r"$\bad{"})
    figure = RobustGraphicalLasso(lam=lam).fit(X).plot()
    figure.draw_without_rendering()
    assert title in figure.axes[0].get_title()
    plt.close(figure)


def test_iteration_limit():
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        fit = RobustGraphicalLasso(max_iter=3).fit(table())
    assert (fit.converged_, fit.n_iter_) == (False, 3)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda X: 0.1, "constant"),
        (lambda X: X["v0"] + X["v1"], "a linear"),
        (lambda X: -2 * X["v3"], "a linear"),
    ],
)
def test_degenerate_columns_are_named_and_set_aside(make, reason):
    with pytest.warns(DataWarning, match=f"'extra' is {reason}"):
        fit = RobustGraphicalLasso().fit(table().assign(extra=make))
    assert pairs(fit) == PLANTED
    assert len(fit.variables_) == len(fit.precision_) == P


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_missing_values(value):
    X = table()
    X.loc[5, "v3"] = value
    with pytest.raises(InputError, match="row 5, column 'v3'"):
        RobustGraphicalLasso().fit(X)
    fit = RobustGraphicalLasso(missing="drop").fit(X)
    assert pairs(fit) == PLANTED
    assert "999 observations (1 incomplete left out)" in fit.summary()


def test_tables_that_cannot_be_used():
    rng = np.random.default_rng(0)
    with pytest.raises(InputError, match=r"too few rows.*fit_covariance"):
        RobustGraphicalLasso().fit(rng.normal(size=(6, 9)))
    with pytest.raises(InputError, match="use MCD"):
        RobustGraphicalLasso().fit([2] * 8 + [3, 5, 9])
    with pytest.raises(InputError, match="GiB"):
        RobustGraphicalLasso().fit(rng.normal(size=(10, 20_000)))
    with pytest.warns(DataWarning, match="Two variables"):
        RobustGraphicalLasso().fit(rng.normal(size=(100, 2)))
    with pytest.warns(DataWarning, match="fit_covariance"):
        RobustGraphicalLasso().fit(BACKGROUNDS["chain"])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[1, 0], [0, 1], [0, 0]], "not square: it has 3 rows and 2 columns"),
        ([[1, 0.5], [0.2, 1]], "not symmetric: row 'a', column 'b'"),
        ([[1e-20, 5e-21], [2e-21, 1e-20]], "not symmetric"),
        ([[1, 0], [np.nan, 1]], "not finite.*row 1, column 'a'"),
        ([[1, 0], [0, np.inf]], "not finite.*infinite.*column 'b'"),
        ([[1e200, 0], [0, 1]], "larger units"),
    ],
)
def test_matrices_that_cannot_be_used(rows, message):
    with pytest.raises(InputError, match=message):
        RobustGraphicalLasso().fit_covariance(pd.DataFrame(rows, columns=["a", "b"]))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("rho", -1),
        ("lam", "best"),
        ("lam", np.nan),
        ("tol", 0),
        ("algorithm", "x"),
        ("max_iter", 0),
        ("missing", "x"),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(InputError, match=f"{name} must be"):
        RobustGraphicalLasso(**{name: value}).fit_covariance(np.eye(3))


def test_the_manuals_example():
    page, names = (Path(__file__).parents[2] / "docs" / "glasso.md").read_text(encoding="utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    plt.close(names["figure"])
    assert pairs(names["fit"]) == {("C", "H")}
