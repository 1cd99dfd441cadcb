import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from offkilter import InputError
from offkilter.robust import qn


def kth_gap(x):
    half = len(x) // 2 + 1
    gaps = np.abs(np.subtract.outer(x, x))[np.triu_indices(len(x), 1)]
    return np.sort(gaps)[half * (half - 1) // 2 - 1]


def assert_matches_definition(x):
    steps = np.arange(len(x), dtype=float)
    assert qn(x) == pytest.approx(kth_gap(x) * qn(steps) / kth_gap(steps), rel=1e-14, abs=1e-300)


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(st.lists(st.floats(-1e100, 1e100) | st.integers(-3, 3).map(float), min_size=2, max_size=80))
def test_any_values_match_the_definition(values):
    assert_matches_definition(np.array(values))


@pytest.mark.parametrize("n", [30, 401, 1000])
def test_ties_and_extreme_scales_match_the_definition(n):
    rng = np.random.default_rng(n)
    z = rng.normal(size=n)
    for x in (z, z.round(1), np.exp(40 * z), rng.poisson(9, n) * 0.1, z + 1e9 * (z > 0), np.maximum(z, 0.2)):
        assert_matches_definition(x)


@pytest.mark.parametrize("n", [50_000, 10_000_000])
def test_pair_counts_beyond_32_bits(n):
    # Among 0, ..., n - 1, exactly d n - d (d + 1) / 2 pairs are at most d apart.
    d, half = np.arange(n), n // 2 + 1
    gap = np.searchsorted(d * n - d * (d + 1) // 2, half * (half - 1) // 2)
    assert qn(np.arange(n, dtype=float)) == pytest.approx(2.21914 * gap / (1 + 3.67561 / n), rel=1e-8)


def test_consistent_at_the_normal_distribution():
    assert qn(3 * np.random.default_rng(0).normal(size=200_000)) == pytest.approx(3, rel=0.01)


def test_axis_and_untouched_input():
    X = np.random.default_rng(0).normal(size=(40, 5))
    before, expected = X.copy(), [qn(column) for column in X.T]
    for found in (
        qn(X, axis=0),
        qn(X.T, axis=1),
        qn(pd.DataFrame(X), axis=0),
        qn(np.asfortranarray(X), axis=0),
    ):
        assert_allclose(found, expected, rtol=0)
    assert_array_equal(X, before)
    assert qn([7]) == 0


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([], "empty"),
        ([1, np.nan, 2], "row 1.*leave the row out"),
        (np.ones((3, 2)), "axis=0"),
        (["a"], "numeric"),
    ],
)
def test_bad_input(x, message):
    with pytest.raises(InputError, match=message):
        qn(x)
