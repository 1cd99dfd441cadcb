"""Extreme rows and cells: the robust correlations, and the doubts of the default fit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from offkilter import DataWarning, InputError, RobustGraphicalLasso
from offkilter.glasso.wrapping import wrap, wrapped_correlation
from studies.glasso.contamination import KINDS, PLANTED, spoilt_table


def table(kind="none", seed=0):
    return spoilt_table(kind, np.random.default_rng(seed))


def pairs(fit):
    return set(zip(fit.results_["source"], fit.results_["target"], strict=True))


def robust(X):
    return RobustGraphicalLasso(robust=True).fit(X)


@pytest.mark.parametrize("kind", KINDS)
def test_only_the_planted_pairs_are_found(kind):
    for seed in range(3):
        fit = robust(table(kind, seed))
        assert pairs(fit) == PLANTED
    assert fit.doubts_ == []


def test_the_wrapping_function():
    z = np.array([-9, -4, -1.5, 0.3, 1.5, 3, 4, np.inf])
    assert_allclose(wrap(z), [0, 0, -1.5, 0.3, 1.5, 1.540793 * np.tanh(0.8622731), 0, 0], atol=1e-5)


@pytest.mark.parametrize("share", [0, 0.2])
def test_correlations_and_scales_are_those_of_the_clean_normal(share):
    rng = np.random.default_rng(0)
    truth = np.array([[1, 0.9, -0.5], [0.9, 1, -0.4], [-0.5, -0.4, 1]])
    X = rng.normal(size=(40_000, 3)) @ np.linalg.cholesky(truth).T * [1, 10, 100]
    X[rng.random(X.shape) < share] = 1e6
    correlation, scale, extreme = wrapped_correlation(X)
    assert_allclose(correlation, truth, atol=0.012)
    assert_allclose(scale, [1, 10, 100], rtol=0.015)
    assert extreme.mean() == pytest.approx(share, abs=0.005)


def test_two_clean_columns_among_spoilt_ones_are_no_pair():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(500, 12)) + 4 * rng.normal(size=(500, 1))
    X[:, 2:][rng.random((500, 10)) < 0.25] = 999
    assert pairs(robust(X)) == set()


def test_units_and_row_order_do_not_matter():
    X, units = (
        table("10% of all cells, noise of size 30"),
        np.geomspace(1e-100, 1e100, 12) * np.tile([1, -1], 6),
    )
    plain, scaled = robust(X), robust((X[::-1] + 50) * units)
    assert pairs(scaled) == pairs(plain)
    assert_allclose(scaled.covariance_ / np.outer(units, units), plain.covariance_, atol=1e-6)


def test_more_columns_than_rows():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 80))
    X[:, 7] += 5 * X[:, 50]
    X[rng.random(X.shape) < 0.02] = 60
    assert np.linalg.eigvalsh(wrapped_correlation(X)[0])[0] > -1e-12
    assert pairs(robust(X)) == {(7, 50)}


@pytest.mark.parametrize("is_robust", [False, True])
@pytest.mark.parametrize(
    "spoil",
    [
        np.round,
        lambda X: np.vstack([X, np.zeros((400, 12))]),
        lambda X: np.vstack([X, X[:200]]),
        lambda X: np.column_stack([X, X[:, 0] * X[:, 1] > 1, np.maximum(X[:, 3] * X[:, 5], 0)]),
    ],
)
def test_ties_and_repeated_rows(spoil, is_robust):
    assert pairs(RobustGraphicalLasso(robust=is_robust).fit(spoil(table()))) == PLANTED


@pytest.mark.parametrize("fill", [1e7, 9.97e36, -1.7e308])
@pytest.mark.parametrize("columns", [np.s_[:], np.s_[:2], np.s_[2]])
def test_fill_values(fill, columns):
    X = table()
    X[5, columns] = fill
    assert pairs(robust(X)) == PLANTED
    with pytest.warns(DataWarning, match="Row 5 has") as caught:
        fit = RobustGraphicalLasso().fit(X)
    assert len(caught) == 1
    assert len(fit.variables_) == 12
    assert fit.doubts_[0].place["row"] == 5


def test_degenerate_columns_are_set_aside_despite_extreme_cells():
    X = pd.DataFrame(table()).assign(total=lambda X: X[0] + X[1], flat=0.0)
    X.loc[3, ["total", "flat"]] = 60
    with pytest.warns(DataWarning) as caught:
        assert pairs(robust(X)) == PLANTED
    assert len(caught) == 1
    assert "'flat' is constant, or nearly so; column 'total' is a linear combination of 0, 1" in str(
        caught[0].message
    )


def test_a_matrix_has_no_rows_to_resist():
    with pytest.raises(InputError, match="needs the rows"):
        RobustGraphicalLasso(robust=True).fit_covariance(np.eye(3))


def test_the_default_fit_names_the_row_by_its_label():
    X = pd.DataFrame(table("one row, two cells at 60"), [f"day {i}" for i in range(500)]).iloc[::-1]
    X.iloc[3, 4] = np.nan
    fit = RobustGraphicalLasso(missing="drop").fit(X)
    assert (0, 1) in pairs(fit)
    (doubt,) = fit.doubts_
    assert doubt.place["row"] == "day 0"
    assert "robust=True" in doubt.remedy
    assert "day 0" in fit.summary().splitlines()[1]


def test_the_command(offkilter, tmp_path):
    path, report = tmp_path / "returns.csv", tmp_path / "report.html"
    pd.DataFrame(table("one row, two cells at 60"), columns=list("abcdefghijkl")).to_csv(path, index=False)
    plain = offkilter(f"glasso {path.name}")
    resistant = offkilter(f"glasso {path.name} --robust --report {report.name}")
    assert "\na,b," in plain.out
    assert "pass --robust" in plain.err
    assert "\na,b," not in resistant.out
    assert "above the expected" in resistant.err
    assert "above the expected" in report.read_text(encoding="utf-8")


def test_columns_that_start_late_are_named_beside_their_pairs():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(900, 20)) + 3 * rng.normal(size=(900, 1))
    X[:600, :4] = 0
    fit = RobustGraphicalLasso().fit(X)
    assert pairs(fit) == {(i, j) for j in range(4) for i in range(j)}
    assert any("is 0 in 600 of 900 rows" in doubt for doubt in fit.doubts_)
