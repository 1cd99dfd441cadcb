"""Numerical checks of the propositions and theorems of sections 2 and 3."""

from typing import Any

import numpy as np
from scipy import stats
from scipy.spatial.distance import mahalanobis

from offkilter.matrix import (
    MatrixElliptical,
    MatrixGeneralizedT,
    MatrixPearsonII,
    gmd,
    matrix_distance,
)
from offkilter.robust import hardin_rocke_simulated, subset_size
from studies.common.checks import Checks
from studies.common.job import Job
from studies.common.seeds import generator
from studies.matrix.designs import EXAMPLES
from studies.matrix.rules import classical_rule, robust_rule

#: Example 1's clean distribution lends its mean and its two factors to every check.
NORMAL = EXAMPLES["example_1"].clean
MEAN, ROW, COLUMN = map(np.asarray, (NORMAL.mean, NORMAL.row_covariance, NORMAL.column_covariance))
CELLS = MEAN.size

#: The level of each Kolmogorov-Smirnov test, the draws behind it, and the error left by arithmetic.
LEVEL, DRAWS, ROUNDING = 0.001, 20_000, 1e-8


def check_theory(job: Job) -> None:
    checks = Checks("matrix")
    for check in (_distance, _generators, _estimated_distance, _equivariance, _subset_size):
        check(checks, generator(job.params["seed"], "matrix", "theory", check.__name__))
    checks.write(job.output["checks"])


def _why(place: str, note: str = "") -> dict[str, Any]:
    return {"source": f"paper, {place}", "basis": "paper", "note": note}


def _same(checks: Checks, name: str, expected: Any, observed: Any, place: str) -> None:
    checks.close(name, "method", expected, observed, ROUNDING * np.abs(expected).max(), **_why(place))


def _follows(checks: Checks, name: str, values: np.ndarray, distribution: Any, place: str) -> None:
    note = f"P-value of the Kolmogorov-Smirnov test on {len(values):,} draws."
    pvalue = stats.kstest(values, distribution.cdf).pvalue
    checks.between(name, "method", pvalue, low=LEVEL, **_why(place, note))


def _affine_map(rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """A, B and C of X -> A X B + C. The added diagonal keeps A and B far from singular."""
    left, right = (rng.uniform(-1, 1, (size, size)) + size * np.eye(size) for size in MEAN.shape)
    return left, right, rng.standard_normal(MEAN.shape)


def _distance(checks: Checks, rng: np.random.Generator) -> None:
    x, y, z = (NORMAL.sample(1000, rng) for _ in range(3))
    xy, yx, yz, xz, xx = (
        matrix_distance(*pair, ROW, COLUMN) for pair in [(x, y), (y, x), (y, z), (x, z), (x, x)]
    )
    precision = np.linalg.inv(np.kron(ROW, COLUMN))
    vectorised = [mahalanobis(a.ravel(), b.ravel(), precision) for a, b in zip(x, y, strict=True)]
    _same(checks, "distance.vectorised", vectorised, xy, "Corollary 2.1")
    broken = int(np.sum((xy <= 0) | (xx != 0) | (xy != yx) | (xz > xy + yz)))
    why = _why("Proposition 2.2", f"Triples among {len(x):,} that break an axiom.")
    checks.equal("distance.metric", "method", 0, broken, **why)
    euclidean = np.linalg.norm((x - y).reshape(len(x), -1), axis=1)
    _same(checks, "distance.euclidean", euclidean, matrix_distance(x, y), "Proposition 2.3")
    a, b, c = _affine_map(rng)
    moved = gmd(a @ x @ b + c, a @ MEAN @ b + c, a @ ROW @ a.T, b.T @ COLUMN @ b)
    _same(checks, "distance.invariance", NORMAL.distance(x), moved, "Proposition 2.5")


def _generators(checks: Checks, rng: np.random.Generator) -> None:
    """Each corollary twice: on draws from its family, and by integrating its generator (Theorem 2.6)."""
    omega, s, nu, tau = 1.5, 7.0, 4.01, 3.0
    families: dict[str, tuple[str, Any, dict[str, Any], Any]] = {
        "normal": ("2.7", NORMAL, {"generator": lambda x: np.exp(-x / 2)}, stats.chi2(CELLS)),
        "pearson_ii": (
            "2.8",
            MatrixPearsonII(MEAN, ROW, COLUMN, omega=omega, s=s),
            {"generator": lambda x: (s - x) ** omega, "upper": s},
            stats.beta(CELLS / 2, omega + 1, scale=s),
        ),
        "generalized_t": (
            "2.9",
            MatrixGeneralizedT(MEAN, ROW, COLUMN, nu=nu, tau=tau),
            {"generator": lambda x: (tau + x) ** (-(nu + CELLS) / 2)},
            stats.betaprime(CELLS / 2, nu / 2, scale=tau),  # x / (tau + x) is then Beta.
        ),
    }
    levels = np.linspace(0.005, 0.995, 100)
    for name, (corollary, family, options, expected) in families.items():
        squared = family.distance(family.sample(DRAWS, rng)) ** 2
        _follows(checks, f"generator.{name}.draws", squared, expected, f"Corollary {corollary}")
        integrated = MatrixElliptical(MEAN, ROW, COLUMN, **options).squared_distance_distribution()
        why = _why(f"Theorem 2.6 and Corollary {corollary}", "Probabilities at the corollary's quantiles.")
        found = integrated.cdf(expected.ppf(levels))
        checks.close(f"generator.{name}.integral", "method", levels, found, 1e-6, **why)
    # A generator that the paper does not work out. Equation 3 makes its GMD a gamma variable.
    laplace = MatrixElliptical(MEAN, ROW, COLUMN, generator=lambda x: np.exp(-np.sqrt(x)))
    distances = laplace.distance(laplace.sample(DRAWS, rng))
    _follows(checks, "generator.laplace.draws", distances, stats.gamma(CELLS), "Theorem 2.6")


def _estimated_distance(checks: Checks, rng: np.random.Generator) -> None:
    """Theorem 3.1 is for equation 4's divisor N - 1, and the rule divides by N.

    Distances within a sample sum to a constant, so pooling them makes the test a little conservative.
    """
    n = 12
    squared = [classical_rule().fit(NORMAL.sample(n, rng)).results_["statistic"] for _ in range(100)]
    beta = stats.beta(CELLS / 2, (n - CELLS - 1) / 2)
    _follows(checks, "classical.beta", np.concatenate(squared) / (n - 1), beta, "Theorem 3.1")


def _equivariance(checks: Checks, rng: np.random.Generator) -> None:
    """On so few matrices that the MCD is found by enumeration."""
    sample, (a, b, c) = NORMAL.sample(20, rng), _affine_map(rng)
    both = np.kron(a, b.T)
    for name, rule in (("classical", classical_rule), ("mcd", robust_rule)):
        before, after = rule().fit(sample), rule().fit(a @ sample @ b + c)
        expected = np.r_[(a @ before.mean_ @ b + c).ravel(), (both @ before.covariance_ @ both.T).ravel()]
        observed = np.r_[after.mean_.ravel(), after.covariance_.ravel()]
        _same(checks, f"{name}.equivariance", expected, observed, "Proposition 3.2")


def _subset_size(checks: Checks, rng: np.random.Generator) -> None:
    """The breakdown value (N - k + 1) / N, and the greater efficiency of a larger subset."""
    n, far = 21, 1000.0
    k, clean, offsets = (
        subset_size(n, CELLS, None),
        NORMAL.sample(n, rng),
        rng.standard_normal((n, *MEAN.shape)),
    )
    for replaced in range(1, n + 1):
        sample = np.concatenate([far * offsets[:replaced], clean[replaced:]])
        if np.abs(robust_rule().fit(sample).covariance_).max() > far:
            break
    why = _why(
        "section 3.2", f"The fewest of {n} matrices that, moved far away, blow up the MCD's covariance."
    )
    checks.equal("mcd.breakdown", "method", n - k + 1, replaced, **why)
    n = 60
    least, larger = (
        hardin_rocke_simulated(n, 4, subset_size(n, 4, share), 30, rng).m for share in (None, 0.75)
    )
    note = "Simulated degrees of freedom m of the covariance with k = 0.75 N, over those with the least k."
    checks.between("mcd.efficiency", "method", larger / least, low=1, **_why("section 3.2", note))
