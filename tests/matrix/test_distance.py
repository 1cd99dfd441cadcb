"""The distance, and its distributions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import mahalanobis

from offkilter import InputError
from offkilter.matrix import (
    MatrixElliptical,
    MatrixGeneralizedT,
    MatrixNormal,
    MatrixPearsonII,
    gmd,
    matrix_distance,
)

MEAN = np.array([[-4.0, 5], [3, -3], [-5, 4]])
ROW = np.array([[5.0, 1, -3], [1, 5, 1], [-3, 1, 5]])
COLUMN = np.array([[1.5, -1.5], [-1.5, 4]])
seeded = settings(max_examples=25, derandomize=True, deadline=None, database=None)


@seeded
@given(st.integers(0, 10**6))
def test_distance_is_the_mahalanobis_distance_of_the_cells_and_a_metric(seed):
    x, y, z = np.random.default_rng(seed).normal(size=(3, 3, 2))
    xy, yx, yz, xz, xx = (
        matrix_distance(a, b, ROW, COLUMN) for a, b in ((x, y), (y, x), (y, z), (x, z), (x, x))
    )
    assert xy == pytest.approx(mahalanobis(x.ravel(), y.ravel(), np.linalg.inv(np.kron(ROW, COLUMN))))
    assert xy == yx > xx == 0
    assert xz <= xy + yz
    assert matrix_distance(x, y) == pytest.approx(np.linalg.norm(x - y))


@seeded
@given(st.integers(0, 10**6))
def test_gmd_is_affine_invariant(seed):
    rng = np.random.default_rng(seed)
    x, a, b, c = (rng.normal(size=shape) for shape in ((5, 3, 2), (3, 3), (2, 2), (3, 2)))
    moved = gmd(a @ x @ b + c, a @ MEAN @ b + c, a @ ROW @ a.T, b.T @ COLUMN @ b)
    np.testing.assert_allclose(moved, gmd(x, MEAN, ROW, COLUMN), rtol=1e-6)


@pytest.mark.parametrize(
    ("family", "transform", "expected"),
    [
        (MatrixNormal(MEAN, ROW, COLUMN), lambda d: d, stats.chi2(6)),
        (MatrixPearsonII(MEAN, ROW, COLUMN, omega=1.5, s=7), lambda d: d / 7, stats.beta(3, 2.5)),
        (MatrixGeneralizedT(MEAN, ROW, COLUMN, nu=9, tau=3), lambda d: d / (3 + d), stats.beta(3, 4.5)),
    ],
    ids=["corollary 2.7", "corollary 2.8", "corollary 2.9"],
)
def test_samples_follow_the_corollaries(family, transform, expected):
    sample = family.sample(20_000)
    squared = family.distance(sample) ** 2
    assert stats.kstest(transform(squared), expected.cdf).pvalue > 0.001
    np.testing.assert_allclose(
        family.squared_distance_distribution().cdf(squared[:50]), expected.cdf(transform(squared[:50]))
    )
    covariance = np.cov(sample.reshape(-1, 6).T) * 6 / family.squared_distance_distribution().mean()
    np.testing.assert_allclose(covariance, np.kron(ROW, COLUMN), atol=1)


@pytest.mark.parametrize(
    ("shape", "options", "expected"),
    [
        ((1, 1), {"generator": lambda x: np.exp(-x / 2)}, stats.chi2(1)),
        ((42, 42), {"generator": lambda x: -x / 2, "log": True}, stats.chi2(1764)),
        ((3, 2), {"generator": lambda x: np.exp(-x / 2e-30)}, stats.chi2(6, scale=1e-30)),
        ((3, 2), {"generator": lambda x: (1 + x) ** -3.5}, stats.betaprime(3, 0.5)),
        ((3, 2), {"generator": lambda x: 1, "upper": 4}, stats.beta(3, 1, scale=4)),
        ((3, 2), {"generator": lambda x: (7 - x) ** -0.25, "upper": 7}, stats.beta(3, 0.75, scale=7)),
    ],
    ids=["one cell", "many cells", "tiny scale", "Cauchy", "uniform", "pole at the end"],
)
def test_a_general_generator_gives_the_closed_forms(shape, options, expected):
    family, levels = MatrixElliptical(np.zeros(shape), **options), np.linspace(0.001, 0.999, 50)
    assert family.squared_distance_law() is family.squared_distance_distribution()
    found = family.squared_distance_distribution().cdf(expected.ppf(levels))
    np.testing.assert_allclose(found, levels, atol=2e-6, rtol=0)
    assert stats.kstest(family.distance(family.sample(1000)) ** 2, expected.cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gmd(np.zeros((2, 3)), MEAN), "one shape"),
        (lambda: gmd(MEAN, MEAN, COLUMN), "row_covariance must be 3 x 3"),
        (lambda: gmd(MEAN, MEAN, ROW, [[1, 2], [2, 1]]), "column_covariance must be positive definite"),
        (lambda: gmd(MEAN, MEAN, ROW, [[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: gmd(MEAN * [1, np.nan], MEAN), r"missing or infinite value at \(0, 1\)"),
        (lambda: MatrixPearsonII(MEAN, omega=-1, s=1), "omega"),
        (lambda: MatrixGeneralizedT(MEAN, nu=0, tau=1), "nu"),
        (lambda: MatrixElliptical(MEAN, generator=3), "generator must be a function"),
        (lambda: MatrixElliptical(MEAN, generator=lambda x: 1 / (1 + x)), "defines no distribution"),
        (lambda: MatrixElliptical(MEAN, generator=lambda x: 7 - x), "not negative"),
        (lambda: MatrixElliptical(MEAN, generator=np.exp, upper=0), "upper"),
        (lambda: MatrixElliptical(np.zeros((42, 42)), generator=lambda x: np.exp(-x / 2)), "underflows"),
        (lambda: MatrixNormal([1, 2]), "mean must be a matrix"),
    ],
)
def test_bad_parameters_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
