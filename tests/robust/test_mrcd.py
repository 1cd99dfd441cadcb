import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from offkilter import MRCD, DataWarning, ExactFitWarning, InputError
from offkilter.robust import qn
from offkilter.robust.mrcd.estimate import Ridge, Target

REFERENCE = Path(__file__).parents[2] / "data/reference/mrcd/mrcd.json"
CASES = json.loads(REFERENCE.read_text("utf-8"))["cases"]
#: rrcov finds rho with uniroot, whose default tolerance is 1.2e-4.
ROOT_TOLERANCE = 1.3e-4


def objective(X, rows, rho):
    standard = X[rows] / qn(X, axis=0)
    return np.linalg.slogdet(rho * np.eye(X.shape[1]) + (1 - rho) * np.cov(standard.T))[1]


@pytest.mark.parametrize("name", ["narrow", "collinear", "half", "clean", "wide"])
def test_the_estimates_are_those_of_rrcov(name):
    case = CASES[name]
    X = np.array(case["x"])
    fit = MRCD(support_fraction=case["fraction"]).fit(X)
    assert np.flatnonzero(fit.support_).tolist() == case["best"]
    assert fit.rho_ == pytest.approx(case["rho"], abs=ROOT_TOLERANCE)
    np.testing.assert_allclose(fit.location_, case["center"], atol=1e-9)
    np.testing.assert_allclose(np.diag(fit.covariance_), case["variances"], rtol=2 * ROOT_TOLERANCE)
    # With rho given, all that differs is R's Qn, which is good to about 1e-7.
    fixed = case["fixed"]
    fit = MRCD(support_fraction=case["fraction"], rho=fixed["rho"]).fit(X)
    np.testing.assert_allclose(fit.covariance_[0], fixed["first_row"], rtol=1e-6)
    centred = X - fit.location_
    distances = (centred * np.linalg.solve(fit.covariance_, centred.T).T).sum(axis=1)
    np.testing.assert_allclose(distances, fixed["mah"], rtol=1e-6)


def test_where_rounding_picks_rrcovs_starts_our_subset_is_no_worse():
    case = CASES["wide_clean"]
    X = np.array(case["x"])
    fit = MRCD().fit(X)
    assert objective(X, fit.support_, case["rho"]) <= objective(X, case["best"], case["rho"])


@pytest.mark.parametrize("shape", [(30, 4), (8, 20)])
@pytest.mark.parametrize("correlation", [0, 0.6, -0.04])
def test_the_short_cuts_equal_their_definitions(shape, correlation):
    target = Target(correlation)
    rows = np.random.default_rng(0).normal(size=shape)
    fit, centred = Ridge.of(rows, 0.2, 0.05, target), rows - rows.mean(axis=0)
    covariance = 0.2 * (correlation + (1 - correlation) * np.eye(shape[1])) + 0.05 * centred.T @ centred
    assert fit.log_determinant == pytest.approx(
        np.linalg.slogdet(covariance)[1] - np.linalg.slogdet(target.matrix(np.ones(shape[1])))[1]
    )
    distances = fit.distances(rows)
    left_out = Ridge.of(rows[1:], 0.2, 0.05, target).distances(rows[:1])
    assert (distances * fit.left_out(distances))[0] == pytest.approx(left_out[0])
    regression = centred[:, 1:] @ np.linalg.solve(covariance[1:, 1:], covariance[1:, 0])
    np.testing.assert_allclose(fit.predictions(centred)[:, 0], regression)


@pytest.mark.parametrize(
    ("n", "p", "factor", "target"),
    [
        *[(*design, "identity") for design in [(200, 5, 0), (100, 20, 1), (60, 150, 0), (60, 150, 1.5)]],
        (100, 20, 1, "equicorrelation"),
    ],
)
def test_clean_rows_are_flagged_at_about_alpha(n, p, factor, target):
    rng, rates = np.random.default_rng(0), []
    for _ in range(4000 // n):
        X = rng.normal(size=(2 * n, p)) + factor * rng.normal(size=(2 * n, 1))
        fit = MRCD(target=target).fit(X[:n])
        rates.append([fit.results_["outlier"].mean(), fit.test(X[n:])["outlier"].mean()])
    assert all(0.015 <= rate <= 0.04 for rate in np.mean(rates, axis=0))


@pytest.mark.parametrize("shape", [(200, 6), (50, 200)])
def test_a_fifth_of_the_rows_cannot_hide_each_other(shape):
    X, planted = np.random.default_rng(0).normal(size=shape), shape[0] // 5
    X[:planted, ::2] += 5
    flags = MRCD().fit(X).results_["outlier"]
    assert flags[:planted].all() and flags[planted:].mean() < 0.06


def test_ties_and_dependent_columns_give_finite_distances():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(200, 2)), columns=["a", "b"])
    frame = frame.assign(total=frame["a"] + frame["b"], rare=rng.random(200) < 0.2, same=1.0)
    frame.loc[7, "total"] += 5
    with pytest.warns(DataWarning, match="'same'"), pytest.warns(ExactFitWarning, match="'rare' = 0"):
        fit = MRCD().fit(frame)
    assert np.isfinite(fit.results_["statistic"]).all() and fit.dropped_columns_ == ["same"]
    assert fit.reasons().index[0] == 7 and fit.reasons()[7].startswith("total is ")


@pytest.mark.parametrize(
    ("arguments", "n", "words"),
    [({"rho": 1}, 20, "rho"), ({"max_condition": 1}, 20, "max_condition"), ({}, 4, "Too few rows")],
)
def test_refusals(arguments, n, words):
    with pytest.raises(InputError, match=words):
        MRCD(**arguments).fit(np.random.default_rng(0).normal(size=(n, 3)))
