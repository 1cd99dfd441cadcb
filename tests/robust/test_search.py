from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from offkilter import MCD, InputError
from offkilter.robust import best_subsets
from offkilter.robust.search.wide import SubsetFit, descend
from studies.robust.designs import shortest_axis_sample

PUBLISHED = Path(__file__).parents[2] / "data" / "published"


def log_determinant(rows):
    return np.linalg.slogdet(np.atleast_2d(np.cov(rows, rowvar=False, bias=True)))[1]


def yearly(name):
    table = pd.read_csv(PUBLISHED / f"{name}.csv", comment="#")
    return table["year"].unique(), table.iloc[:, 2:].to_numpy().reshape(len(table) // 4, -1)


@pytest.mark.parametrize(("p", "h"), [(1, 6), (2, 7), (4, 8), (3, 11), (3, 12)])
@pytest.mark.parametrize("far", [0, 1e3, 1e11])
def test_enumeration_matches_brute_force(p, h, far):
    X = np.random.default_rng(p).normal(size=(12, p))
    X[: min(3, 12 - h)] += far
    rows = range(min(3, 12 - h) * (far > 1e6), 12)
    expected = sorted(log_determinant(X[list(s)]) for s in combinations(rows, h))[:4]
    found = best_subsets(X, h, keep=len(expected))
    assert_allclose(found.log_determinants, expected, atol=1e-7)
    assert_allclose([log_determinant(X[mask]) for mask in found.masks], expected, atol=1e-7)


def test_ford():
    years, X = yearly("ford")
    masks = best_subsets(X, 23).masks
    assert years[~masks[9]].tolist() == [1997, 1998, 1999, 2000, 2003, 2015, 2021]  # The paper's subset.
    fit = MCD().fit(X)
    assert fit.algorithm_ == "exact"
    assert_array_equal(fit.raw_support_, masks[0])


def test_singular_subsets_come_first():
    # The last two divisors of the Dow-Jones data are equal in 13 of the 15 years.
    found = best_subsets(yearly("dow_jones")[1], 12, keep=20)
    assert np.isneginf(found.log_determinants).tolist() == [True] * 13 + [False] * 7


def test_too_many_subsets_are_refused():
    with pytest.raises(InputError, match="too many subsets"):
        MCD(algorithm="exact").fit(np.random.default_rng(0).normal(size=(80, 2)))


@pytest.mark.parametrize("seed", range(6))
def test_random_starts_reach_the_optimum(seed):
    X = np.random.default_rng(seed).standard_t(4, size=(22, 1 + seed))
    fit = MCD(algorithm="fast").fit(X)
    assert_array_equal(fit.raw_support_, best_subsets(X, int(fit.raw_support_.sum()), 1).masks[0])


def test_an_updated_gram_matrix_equals_a_fresh_fit():
    design = np.column_stack([np.ones(900), np.random.default_rng(0).normal(size=(900, 80))])
    start = SubsetFit(design, np.arange(900) < 490)
    found = descend(start, tolerance=1e-9)
    fresh = SubsetFit(design, found.subset)
    assert found.subset.sum() == 490
    assert found.objective == pytest.approx(fresh.objective) and found.objective < start.objective
    assert_allclose(found.leverages, fresh.leverages, rtol=1e-9)


@pytest.mark.parametrize(
    ("n", "p", "share"), [(5000, 6, 0.4), (1000, 20, 0.4), (4000, 36, 0.3), (2000, 210, 0.2)]
)
def test_deterministic_starts_see_along_the_shortest_axis(n, p, share):
    X = shortest_axis_sample(np.random.default_rng(0).normal(size=(n + p, p)), share, 8)
    flagged = MCD(algorithm="deterministic").fit(X).results_["outlier"].to_numpy()
    assert flagged[: round(share * n)].all()
    assert flagged[round(share * n) :].mean() < 0.04
