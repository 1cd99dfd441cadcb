"""Containers, reasons, refusals, and the doubts about a fit that finds nothing."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from offkilter import InputError, RobustGraphicalLasso
from offkilter.glasso import graphical_lasso

NAMES = list("abcdefghijklmnop")


def noise(n=400, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(n, len(NAMES))), columns=NAMES)


def planted(size=3.0, columns=("b", "g"), n=400):
    X = noise(n)
    X[list(columns)] += size * np.random.default_rng(1).normal(size=(n, 1))
    return X


def pairs(fit):
    return {frozenset(pair) for pair in zip(fit.results_["source"], fit.results_["target"], strict=True)}


def convert(frame, library):
    module = pytest.importorskip(library)
    if library == "xarray":
        return module.DataArray(frame)
    columns = {name: column.tolist() for name, column in frame.items()}
    return module.DataFrame(columns) if library == "polars" else module.table(columns)


@pytest.mark.parametrize("library", ["polars", "pyarrow", "xarray"])
def test_containers_keep_their_labels(library):
    X, M = planted(), planted().cov()
    reordered = M.iloc[::-1] if library == "xarray" else M.iloc[::-1].reset_index()
    assert pairs(RobustGraphicalLasso().fit(convert(X, library))) == {frozenset("bg")}
    for matrix in (convert(M, library), convert(reordered, library)):
        assert pairs(RobustGraphicalLasso().fit_covariance(matrix)) == {frozenset("bg")}
        assert_allclose(graphical_lasso(matrix), graphical_lasso(M))


def test_numbers_as_labels_of_a_matrix():
    M, order = pd.DataFrame(planted().cov().to_numpy()), np.roll(np.arange(16), 3)
    renumbered = M.loc[order, order].reset_index(drop=True)
    for matrix in (M.loc[order], M[order], renumbered):
        assert pairs(RobustGraphicalLasso().fit_covariance(matrix)) == {frozenset({1, 6})}


@pytest.mark.parametrize("fill", [-999, 9.97e36])
def test_a_fill_value_in_a_matrix_is_one_more_pair(fill):
    M = planted().cov()
    M.loc["c", "k"] = M.loc["k", "c"] = fill
    fit = RobustGraphicalLasso().fit_covariance(M)
    assert pairs(fit) == {frozenset("bg"), frozenset("ck")}
    assert fit.results_["anomaly"][0] == pytest.approx(fill, rel=0.01)


@pytest.mark.parametrize("s", [1e-60, 1e-4, 1e4, 1e60])
def test_the_graphical_lasso_is_equivariant(s):
    C = planted().cov().to_numpy()
    plain, scaled = graphical_lasso(C, 0.1), graphical_lasso(C * s, 0.1 * s) * s
    assert_allclose(scaled, plain, atol=1e-8)
    assert np.array_equal(scaled == 0, plain == 0)


def test_the_graphical_lasso_is_optimal_in_mixed_units():
    C = (planted() * np.geomspace(1e-3, 1e3, 16)).cov().to_numpy()
    precision = graphical_lasso(C, 0.1)
    gradient = np.linalg.inv(precision) - C
    assert_allclose(gradient[precision != 0], 0.1 * np.sign(precision[precision != 0]), atol=0.01)
    assert np.abs(gradient).max() < 0.11


def test_reasons_give_direction_and_size():
    X = planted()
    X["g"] *= -1
    (reason,) = RobustGraphicalLasso().fit(X).reasons()
    assert reason.startswith(f"correlation is {X['b'].corr(X['g']):.2f}, below the expected -0.")
    fit = RobustGraphicalLasso(lam=4).fit_covariance(100 * planted().cov())
    observed, kept = 100 * planted().cov().loc["b", "g"], fit.covariance_[1, 6]
    assert fit.reasons()[0] == f"covariance is {observed:.1f}, above the expected {kept:.0f}"


@pytest.mark.parametrize("method", ["test", "calibrate", "explain", "ranking", "reasons", "summary"])
def test_new_rows_are_refused(method):
    with pytest.raises(InputError, match="tests no rows") as caught:
        getattr(RobustGraphicalLasso().fit(planted()), method)(noise())
    assert caught.value.argument
    assert "MCD" in caught.value.remedy


@pytest.mark.parametrize("n", [40, 400])
def test_clean_tables_raise_no_doubt(n):
    assert not any(RobustGraphicalLasso().fit(noise(n, seed)).doubts_ for seed in range(5))


@pytest.mark.parametrize(
    ("make", "options", "cause"),
    [
        (lambda: 100 + planted().cumsum(), {}, "drift along the rows.*returns"),
        (lambda: 100 + planted().cumsum(), {"robust": True}, "drift along the rows"),
        (lambda: planted(columns="abcdef"), {}, "'a', 'b', .*'f' stand out.*max_partners=8"),
        (lambda: planted(5, NAMES), {}, "most columns are strongly correlated"),
        (lambda: noise(12), {}, "only 12 observations"),
        (planted, {"lam": 50}, "lam=50.0 leaves even the largest.*below 2.98"),
        (
            lambda: planted().assign(c=noise()["c"].where(lambda c: c > 0)),
            {"missing": "drop"},
            "missing.*'c'",
        ),
    ],
)
def test_doubts_name_their_cause(make, options, cause):
    (doubt,) = RobustGraphicalLasso(**options).fit(make()).doubts_
    assert re.search(cause, doubt)


def test_a_matrix_without_its_sample_size():
    M = np.eye(8)
    M[1, 2] = M[2, 1] = 0.42
    (doubt,) = RobustGraphicalLasso().fit_covariance(M).doubts_
    assert doubt.argument == "n_samples"
    assert len(RobustGraphicalLasso().fit_covariance(M, n_samples=5000).results_) == 1
