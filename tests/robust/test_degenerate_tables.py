import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from offkilter import MCD, DataWarning, ExactFitWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")

ALGORITHMS = ["auto", "deterministic", "fast"]


def normal(n, p):
    return np.random.default_rng(0).normal(size=(n, p))


def flagged(fit):
    return np.flatnonzero(fit.results_["outlier"])


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_exact_fit_in_one_column(algorithm):
    X = normal(40, 2)
    X[:30, 1] = 0
    X[30:, 1] += 100
    with pytest.warns(ExactFitWarning, match="30 of 40 rows lie on an exact fit: column 1 = 0"):
        fit = MCD(algorithm=algorithm).fit(X)
    assert fit.exact_fit_ and fit.raw_log_determinant_ == -np.inf
    assert_array_equal(flagged(fit), range(30, 40))
    assert_allclose(fit.covariance_[1], 0)
    assert np.isinf(fit.explain().iloc[-1]).tolist() == [False, True]
    assert fit.test([[0.1, 0], [0.1, 1e-3], [25, 0]])["outlier"].tolist() == [False, True, True]


def test_a_single_column_of_ties():
    with pytest.warns(ExactFitWarning, match="8 of 11 .* = 2"):
        fit = MCD().fit(np.array([2.0] * 8 + [3, 5, 9])[:, None])
    assert_array_equal(flagged(fit), [8, 9, 10])
    assert fit.location_ == [2]
    assert fit.predict([[2], [2.5]]).tolist() == [1, -1]


@pytest.mark.parametrize(("n", "p"), [(16, 3), (100, 4), (3000, 5), (300, 36)])
def test_an_oblique_exact_fit_is_stated(n, p):
    X, on = normal(n, p), int(0.8 * n)
    X[:on, 2] = 2 * X[:on, 0] - 0.5 * X[:on, 1] + 3
    with pytest.warns(ExactFitWarning, match=r"column 2 = 2 \* column 0 - 0.5 \* column 1 \+ 3\."):
        fit = MCD().fit(X)
    assert_array_equal(np.flatnonzero(np.isinf(fit.results_["statistic"])), range(on, n))
    assert_allclose(fit.explain().sum(axis=1), fit.results_["statistic"])


def test_one_exact_fit_within_another():
    X = normal(60, 3)
    X[:50, 0] = 1
    X[:40, 2] = X[:40, 1]
    with pytest.warns(ExactFitWarning, match="40 of 60"):
        assert_array_equal(flagged(MCD().fit(X)), range(40, 60))


@pytest.mark.parametrize(("n", "p"), [(16, 3), (80, 4), (300, 36)])
@pytest.mark.parametrize("value", [999_999, 1e8, 1e12, 1e300])
def test_extreme_rows_imitate_neither_dependence_nor_an_exact_fit(n, p, value):
    X = normal(n, p)
    X[: n // 4] += value
    warnings.filterwarnings("ignore", ".* repeat an earlier row")  # They do, where 1e300 swallows the rest.
    results = MCD().fit(X).results_
    assert results["outlier"][: n // 4].all()
    assert results["outlier"][n // 4 :].mean() < 0.2


@pytest.mark.parametrize("value", [1e7, 9.97e36, -1.7e308])
@pytest.mark.parametrize("cells", [np.s_[5], np.s_[5:10, 1]], ids=["row", "cells"])
@pytest.mark.parametrize("arguments", [{"support_fraction": 1}, {"support_fraction": 1, "reweight": False}])
def test_fill_values_that_the_subset_cannot_avoid_are_left_out_by_name(value, cells, arguments):
    X = normal(40, 3)
    X[cells] = value
    filled = (value == X).any(axis=1)
    with pytest.warns(DataWarning, match="Row 5 has .* out of scale") as caught:
        fit = MCD(alpha=0.001, **arguments).fit(X)
    assert caught[0].message.place["row"] == 5 and not fit.exact_fit_
    assert_array_equal(fit.results_["outlier"], filled)
    assert_allclose(fit.results_["pvalue"][~filled], MCD(**arguments).fit(X[~filled]).results_["pvalue"])


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_extreme_units(unit):
    X = normal(100, 2)
    assert_allclose(MCD().fit(X * [1, unit]).results_["pvalue"], MCD().fit(X).results_["pvalue"])


def test_redundant_columns_are_named_and_set_aside():
    frame = pd.DataFrame(normal(70, 2) + 1000, columns=["a", "b"])
    wide = frame.assign(fixed=np.where(frame["a"] > 1000, 0.3, 0.1 + 0.2), total=frame["a"] + frame["b"])
    with pytest.warns(
        DataWarning, match="'fixed' is constant; column 'total' is a linear combination of 'a', 'b'"
    ):
        fit = MCD().fit(wide)
    assert fit.dropped_columns_ == ["fixed", "total"] and not fit.exact_fit_
    pd.testing.assert_frame_equal(fit.results_, MCD().fit(frame).results_)
    assert fit.covariance_[3, 3] == pytest.approx(fit.covariance_[:2, :2].sum())
    assert "'fixed', 'total'" in fit.summary()


def test_nothing_varies():
    with pytest.raises(InputError, match="constant"):
        MCD().fit(np.ones((20, 2)))


def test_too_few_rows():
    with pytest.raises(InputError, match=r"Too few rows.*at least 11.*MatrixDetector"):
        MCD().fit(normal(6, 9))


@pytest.mark.parametrize("p", [1, 2, 10, 40])
def test_the_fewest_rows(p):
    assert MCD().fit(normal(p + 2, p)).results_["pvalue"].between(0, 1).all()


@pytest.mark.parametrize("value", [np.nan, -np.inf])
def test_a_missing_value_is_named_or_left_untested(value):
    frame = pd.DataFrame(normal(50, 2), index=[f"r{i}" for i in range(50)], columns=["a", "b"])
    frame.loc["r7", "b"] = value
    with pytest.raises(InputError, match="row 'r7', column 'b'"):
        MCD().fit(frame)
    fit = MCD(missing="drop").fit(frame)
    assert not fit.results_.loc["r7", ["tested", "outlier"]].any() and not fit.support_[7]
    assert fit.explain().loc["r7"].isna().all()
    pd.testing.assert_frame_equal(fit.results_.drop("r7"), MCD().fit(frame.drop("r7")).results_)
    assert not fit.test(frame.loc[["r7"]])["tested"].any()
    with pytest.raises(InputError, match="Too few rows"):
        MCD(missing="drop").fit(frame.assign(a=value))
