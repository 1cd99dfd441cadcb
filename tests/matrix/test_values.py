"""MatrixDetector against the paper and robustmatrix."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from offkilter import MatrixDetector

DATA = Path(__file__).parents[2] / "data"
REFERENCE = json.loads((DATA / "reference/matrix/kronecker.json").read_text())
X = np.array(REFERENCE["x"])


@pytest.fixture(scope="module")
def ford():
    return pd.read_csv(DATA / "published/ford.csv", index_col=["year", "quarter"])


def test_classical_distances_and_flags_are_the_papers(ford):
    printed = pd.concat(pd.read_csv(DATA / f"published/matrix_table_{i}.csv") for i in (2, 3, 4))
    detector = MatrixDetector("classical", cutoff="beta").fit(ford)
    np.testing.assert_allclose(np.sqrt(detector.results_["statistic"]), printed["gmd"], atol=1e-6, rtol=0)
    assert np.sqrt(detector.cutoff_) == pytest.approx(4.701158, abs=1e-6)
    assert list(detector.results_.query("outlier").index) == [1998, 1999, 2000, 2001, 2015]


def test_raw_mcd_distances_use_the_subset_with_divisor_h(ford):
    detector = MatrixDetector("mcd", cutoff="hardin-rocke", reweight=False).fit(ford)
    assert list(detector.results_.index[~detector.raw_support_]) == [1998, 1999, 2000, 2001, 2005, 2014, 2015]
    assert detector.results_["statistic"][detector.raw_support_].sum() == pytest.approx(23 * 16)


def likelihood_residual(mean, row, column):
    """How far a row factor is from solving its likelihood equation."""
    centred = X - mean
    solution = (centred @ np.linalg.inv(column) @ centred.mT).mean(axis=0) / X.shape[2]
    return np.abs(solution - row).max() / np.abs(row).max()


def test_mle_matches_robustmatrix_as_far_as_that_converged():
    ours, theirs = MatrixDetector("mle").fit(X), REFERENCE["mmle"]
    assert likelihood_residual(ours.mean_, ours.row_covariance_, ours.column_covariance_) < 1e-10
    assert 1e-7 < likelihood_residual(theirs["mean"], theirs["cov_row"], theirs["cov_col"]) < 1e-4
    np.testing.assert_allclose(ours.mean_, theirs["mean"], atol=1e-10)
    np.testing.assert_allclose(ours.row_covariance_, theirs["cov_row"], atol=1e-4 * theirs["cov_row"][0][0])
    np.testing.assert_allclose(ours.column_covariance_, theirs["cov_col"], atol=1e-4)
    np.testing.assert_allclose(ours.results_["statistic"], theirs["squared_distance"], rtol=1e-4)
    np.testing.assert_allclose(ours.explain().iloc[0], np.ravel(theirs["shapley_cells_first"]), atol=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_mmcd_objective_is_no_worse_than_robustmatrix(seed):
    def objective(subset):
        fit = MatrixDetector("mle").fit(X[subset])
        return np.linalg.slogdet(np.kron(fit.row_covariance_, fit.column_covariance_))[1]

    ours = MatrixDetector("mmcd", random_state=seed).fit(X)
    assert ours.raw_support_.sum() == len(REFERENCE["mmcd"]["h_subset"])
    assert objective(ours.raw_support_) <= objective(REFERENCE["mmcd"]["h_subset"]) + 1e-9
    assert list(ours.results_.query("outlier").index) == list(range(8))


@pytest.mark.parametrize("estimator", ["classical", "mcd", "mle", "mmcd"])
def test_attributes_and_explanations_give_the_statistic(estimator):
    detector = MatrixDetector(estimator).fit(X)
    full = getattr(detector, "covariance_", None)
    full = np.kron(detector.row_covariance_, detector.column_covariance_) if full is None else full
    centred = (X - detector.mean_).reshape(len(X), -1)
    cells = centred * np.linalg.solve(full, centred.T).T
    np.testing.assert_allclose(detector.results_["statistic"], cells.sum(axis=1))
    np.testing.assert_allclose(detector.explain(), cells, atol=1e-6)
    np.testing.assert_allclose(detector.explain(by="row"), cells.reshape(X.shape).sum(axis=2), atol=1e-6)
    np.testing.assert_allclose(detector.explain(by="column"), cells.reshape(X.shape).sum(axis=1), atol=1e-6)
    np.testing.assert_allclose(detector.explain(X + 1).sum(axis=1), detector.test(X + 1)["statistic"])


def test_robustmatrix_reweighting_of_its_own_subset_gives_its_distances(monkeypatch):
    """R's search ends at a slightly worse subset than ours, so that subset is put in place of the search."""
    theirs = REFERENCE["mmcd"]

    def r_subset(sample, h, rng):
        ranks = np.argsort(np.argsort(X[:, 0, 0]))[theirs["h_subset"]]
        return np.argsort(sample[0, :, 0])[ranks]

    monkeypatch.setattr("offkilter.matrix.kronecker.estimate.mmcd_subset", r_subset)
    detector = MatrixDetector("mmcd", cutoff="chi2", support_rule="robustbase").fit(X)
    assert np.flatnonzero(detector.raw_support_).tolist() == theirs["h_subset"]
    np.testing.assert_allclose(detector.results_["statistic"], theirs["squared_distance"], rtol=1e-4)


@pytest.mark.parametrize(
    ("estimator", "shape", "share", "fraction", "robustbase"),
    [
        ("mcd", (75, 3, 1), 0.75, 56, 57),
        ("mmcd", (60, 3, 4), None, 32, 32),
        ("mmcd", (60, 3, 4), 0.75, 45, 46),
        ("mmcd", (41, 2, 12), 0.6, 24, 27),
        ("mmcd", (20, 3, 4), 1, 20, 20),
    ],
)
def test_subset_sizes_under_both_rules(estimator, shape, share, fraction, robustbase):
    """R's is floor(2m - n + 2(n - m) alpha), where m is the size with the highest breakdown value."""
    x = np.random.default_rng(0).normal(size=shape)
    for rule, size in (("fraction", fraction), ("robustbase", robustbase)):
        detector = MatrixDetector(estimator, support_fraction=share, support_rule=rule).fit(x)
        assert detector.raw_support_.sum() == size
