"""Another processor changes the last digits of everything. Noise of that size must change no choice."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from offkilter.robust import MCD, geometry, lts, ties
from offkilter.robust.kernels import keep_smallest


def jittered(values, rng):
    return values + 4e-15 * rng.normal(size=values.shape)


@pytest.mark.parametrize("seed", range(12))
def test_lts_on_zero_rows_and_mirrored_pairs(seed):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(50, 8))
    rows[:6], rows[6:16] = 0, -rows[16:26]  # Isolated nodes and lone edges of a whitened graph.
    first, second = (lts(r[:, 1:], r[:, 0], False, n_starts=20) for r in (rows, jittered(rows, rng)))
    assert_allclose(first.raw_coef, second.raw_coef, atol=1e-9)


@pytest.mark.parametrize(
    ("n", "p", "algorithm"), [(30, 16, "fast"), (30, 16, "deterministic"), (70, 40, "auto")]
)
def test_mcd_where_starts_are_singular(n, p, algorithm):
    rng = np.random.default_rng(0)
    for X in rng.normal(size=(8, n, p)):
        first, second = (MCD(algorithm=algorithm).fit(Y).raw_support_ for Y in (X, jittered(X, rng)))
        assert_array_equal(first, second)


@pytest.mark.parametrize("n", [20, 600, 30_000])
@pytest.mark.parametrize("digits", [1, 7])
def test_selections_and_orders_match_plain_sorting(n, digits):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(n, 3)).round(digits)
    noisy, h = values * (1 + 2e-16 * rng.integers(-1, 2, values.shape)), n // 3
    expected = stats.rankdata(values.T, "ordinal", axis=1) <= h
    assert_array_equal(ties.smallest(noisy.T, h), expected)
    keep_smallest(noisy[:, 0].copy(), h, np.empty(n), subset := np.zeros(n, bool))
    assert_array_equal(subset, expected[0])
    assert_array_equal(ties.midranks(noisy.T), stats.rankdata(values.T, axis=1))
    assert_array_equal(values[ties.canonical_order(noisy)], values[np.lexsort(values.T[::-1])])
    assert_array_equal(geometry.medians(values.T), np.median(values, axis=0))


def test_axes_of_repeated_eigenvalues():
    noise = jittered(np.zeros((4, 4)), np.random.default_rng(0))
    assert_allclose(np.abs(ties.principal_axes(np.eye(4) + noise + noise.T)), np.eye(4), atol=1e-7)


def test_a_long_table_ends_where_no_step_helps_and_has_its_null_pvalues():
    X = np.random.default_rng(0).normal(size=(30_000, 4))
    fit = MCD().fit(X)
    centred = X - fit.raw_location_
    distances = np.sum(centred * np.linalg.solve(fit.raw_covariance_, centred.T).T, axis=1)
    stepped = X[np.argsort(distances)[: fit.raw_support_.sum()]]
    assert np.linalg.slogdet(np.cov(stepped.T, bias=True))[1] > fit.raw_log_determinant_ - 1e-8
    assert_allclose(fit.location_, X[fit.support_].mean(axis=0), atol=1e-12)
    assert_allclose(fit.results_["pvalue"][:500], fit.null_.sf(fit.results_["statistic"][:500]), rtol=1e-9)
