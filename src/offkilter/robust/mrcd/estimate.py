"""The search of the regularised MCD (Boudt, Rousseeuw, Vanduffel and Verdonck, 2020).

On standardised rows it minimises the determinant of ``rho T + (1 - rho) c S``, where T is the target,
S a subset's covariance and c its consistency factor.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, stats

from offkilter.core.arrays import Floats, Mask
from offkilter.robust.distributions.factors import consistency_factor
from offkilter.robust.geometry import blocks, squared_lengths, standardise, whiten
from offkilter.robust.mrcd.starts import start_scores
from offkilter.robust.scale import qn
from offkilter.robust.ties import smallest

#: The weight of the identity where a covariance needs none, as in rrcov.
_LEAST_RHO = 1e-6
#: Starts that need a weight above both this and the median of all are taken to hold outliers (step 3.5).
_MODEST_RHO = 0.1
#: A step counts as progress if it lowers the log-determinant by more than rounding could.
_PROGRESS = 1e-9
#: An axis stands out from this many times the edge of independent noise, which correlated noise exceeds.
#: Set by simulating chains of correlated columns, where 1 flagged half of alpha.
_BEYOND_NOISE = 2
#: A Qn below this many median deviations is zero but for rounding.
_TIED = 1e-8
#: An equicorrelation stays this far from the values that would make it singular, as in rrcov.
_MARGIN = 0.01


@dataclass(frozen=True)
class Target:
    """The matrix with a unit diagonal and one ``correlation`` elsewhere. It is never formed."""

    correlation: float = 0.0

    @classmethod
    def equicorrelation(cls, standard: Floats) -> "Target":
        """The mean of sin(pi r / 2) over the Spearman correlations r of all pairs, as rrcov takes it."""
        (n, p), total = standard.shape, 0.0
        if p == 1:
            return cls()
        ranks = stats.rankdata(standard, axis=0) - (n + 1) / 2
        ranks /= np.sqrt(squared_lengths(ranks.T))
        for part in blocks(p, p):
            total += np.sin(np.pi / 2 * (ranks[:, part].T @ ranks)).sum()
        return cls(float(np.clip((total - p) / (p * (p - 1)), min(_MARGIN - 1 / (p - 1), 0), 1 - _MARGIN)))

    def roots(self, p: int) -> tuple[float, float]:
        """The eigenvalue of every contrast of ``p`` columns, and that of their mean."""
        return 1 - self.correlation, 1 + (p - 1) * self.correlation

    def times(self, rows: Floats, power: float = 1.0) -> Floats:
        """``rows`` times this matrix to a ``power``; -0.5 whitens them."""
        if not self.correlation:
            return rows
        (contrast, common), mean = self.roots(rows.shape[1]), rows.mean(axis=1, keepdims=True)
        return np.asarray(contrast**power * (rows - mean) + common**power * mean)

    def principal_components(self, standard: Floats) -> Floats:
        """Coordinates along its eigenvectors (the mean and Helmert's contrasts), each in robust units."""
        if not self.correlation:
            return standard
        means = standard.cumsum(axis=1) / np.arange(1, standard.shape[1] + 1)
        components = standardise(np.column_stack([means[:, -1], means[:, :-1] - standard[:, 1:]]))[0]
        return components / column_scales(components)

    def matrix(self, scale: Floats) -> Floats:
        """The covariance with these correlations and standard deviations ``scale``."""
        covariance = np.outer(self.correlation * scale, scale)
        covariance[np.diag_indices_from(covariance)] = scale**2
        return covariance


IDENTITY = Target()


def column_scales(standard: Floats) -> Floats:
    """Each standardised column's Qn; 1 where ties make that zero, which keeps the untied values' spread."""
    spread = np.asarray(qn(standard, axis=0))
    return np.where(spread > _TIED, spread, 1.0)


@dataclass(frozen=True)
class Ridge:
    """The covariance ``rho target + weight * scatter`` about ``mean``, from ``size`` rows.

    ``axes`` and ``factor`` refer to rows that the target has whitened.
    With more columns than rows, ``axes`` spans those rows and ``factor`` is the Cholesky factor within that
    span, so that no matrix has columns times columns entries.
    """

    size: int
    mean: Floats
    rho: float
    weight: float
    axes: Floats | None
    factor: Floats
    target: Target = IDENTITY

    @classmethod
    def of(cls, rows: Floats, rho: float, weight: float, target: Target = IDENTITY) -> "Ridge":
        """``weight`` multiplies the sums of squares and products."""
        mean = rows.mean(axis=0)
        centred, axes = target.times(rows - mean, -0.5), None
        if rows.shape[1] > len(rows):
            axes, triangle = linalg.qr(centred.T, mode="economic")
            centred = triangle.T
        covariance = weight * (centred.T @ centred)
        covariance[np.diag_indices_from(covariance)] += rho
        return cls(len(rows), mean, rho, weight, axes, linalg.cholesky(covariance, lower=True), target)

    @cached_property
    def log_determinant(self) -> float:
        """The log-determinant, less that of the target."""
        outside = len(self.mean) - len(self.factor)
        return float(2 * np.log(np.diag(self.factor)).sum() + outside * np.log(self.rho))

    def distances(self, rows: Floats) -> Floats:
        """Squared Mahalanobis distances."""
        centred = self.target.times(rows - self.mean, -0.5)
        if self.axes is None:
            return squared_lengths(whiten(centred, self.factor))
        inside = centred @ self.axes
        outside = squared_lengths(centred - inside @ self.axes.T) / self.rho
        return outside + squared_lengths(whiten(inside, self.factor))

    def solve(self, centred: Floats) -> Floats:
        """Rows times the inverse covariance."""
        return self.target.times(self._solve_white(self.target.times(centred, -0.5)), -0.5)

    def _solve_white(self, centred: Floats) -> Floats:
        if self.axes is None:
            return np.asarray(linalg.cho_solve((self.factor, True), centred.T).T)
        inside = centred @ self.axes
        within = linalg.cho_solve((self.factor, True), inside.T).T
        return np.asarray(centred / self.rho + (within - inside / self.rho) @ self.axes.T)

    def precisions(self) -> Floats:
        """The diagonal of the inverse covariance."""
        inverse, p = linalg.cho_solve((self.factor, True), np.eye(len(self.factor))), len(self.mean)
        white = np.diag(inverse)
        if self.axes is not None:
            outside = np.maximum(1 - squared_lengths(self.axes), 0) / self.rho
            white = outside + (self.axes @ inverse * self.axes).sum(axis=1)
        # The whitening is a I + (b - a) 11' / p, and is applied on both sides.
        (a, b), means = np.power(self.target.roots(p), -0.5), self._solve_white(np.full((1, p), 1 / p))[0]
        return np.asarray(a**2 * white + 2 * a * (b - a) * means + (b - a) ** 2 * means.mean())

    def predictions(self, centred: Floats) -> Floats:
        """Each centred value's regression on the others in its row."""
        return centred - self.solve(centred) / self.precisions()

    def chi_square_weights(self, typical: float) -> Floats:
        """Roughly, the weight of each axis in a distance whose ``typical`` size is given.

        An axis counts by its variance over its regularised variance. With more columns than rows, only the
        variance beyond the edge of pure noise (Marchenko and Pastur) belongs to an axis, the error in its
        direction adds to its weight, and all other directions share the rest.
        """
        scatter = np.maximum(linalg.svdvals(self.factor) ** 2 - self.rho, 0)
        weights = scatter / (scatter + self.rho) / (self.weight * (self.size - 1))
        if self.axes is None:
            return np.asarray(weights)
        p = len(self.mean)
        edge = _BEYOND_NOISE * np.median(scatter) * (1 + np.sqrt(self.size / p)) ** 2
        real = scatter > edge
        weights = (weights[real] + typical / self.size) * (1 - edge / scatter[real])
        return np.r_[weights, np.full(p - len(weights), max(typical - weights.sum(), 0) / p)]

    def left_out(self, distances: Floats) -> Floats:
        """For rows of the fit, what their distances must be multiplied by had they not been in it."""
        stretch = self.size / (self.size - 1)
        return stretch**2 / np.maximum(1 - self.weight * stretch * distances, np.finfo(float).eps)


@dataclass(frozen=True)
class Shrinkage:
    """The weights of the target and of the covariance. They add up to one, but either may be tiny."""

    rho: float
    rest: float
    target: Target = IDENTITY

    @classmethod
    def needed(cls, rows: Floats, factor: float, condition: float, target: Target) -> "Shrinkage":
        """The least that brings ``factor`` times the covariance of ``rows`` to that condition number."""
        centred = target.times(rows - rows.mean(axis=0), -0.5)
        is_wide = rows.shape[1] >= len(rows)
        roots = linalg.eigvalsh(centred @ centred.T if is_wide else centred.T @ centred)
        roots *= factor / (len(rows) - 1)
        excess = float(roots[-1] - condition * (0 if is_wide else max(roots[0], 0)))
        if excess <= _LEAST_RHO * condition:
            return cls(_LEAST_RHO, 1 - _LEAST_RHO, target)
        return cls(excess / (excess + condition - 1), (condition - 1) / (excess + condition - 1), target)

    def fit(self, rows: Floats, n: int) -> Ridge:
        """The regularised covariance of ``rows``, which are the most central of ``n``."""
        factor = consistency_factor(rows.shape[1], len(rows) / n)
        return Ridge.of(rows, self.rho, self.rest * factor / (len(rows) - 1), self.target)


def best_subset(
    standard: Floats, h: int, rho: float | None, condition: float, target: Target
) -> tuple[Mask, Shrinkage]:
    """The best subset of ``h`` rows that the starts lead to, and the weight used."""
    n, p = standard.shape
    starts = (
        smallest(start_scores(target.principal_components(standard)), h) if h < n else np.ones((1, n), bool)
    )
    factor = consistency_factor(p, h / n)
    if rho is None:
        needs = [Shrinkage.needed(standard[start], factor, condition, target) for start in starts]
        weights = np.array([need.rho for need in needs])
        sound = weights <= max(_MODEST_RHO, float(np.median(weights))) * (1 + _PROGRESS)
        starts, shrinkage = starts[sound], needs[int(np.argmax(weights * sound))]
    else:
        shrinkage = Shrinkage(rho, 1 - rho, target)
    # Distances and determinants need only the span of the rows.
    white = target.times(standard, -0.5)
    spanned = linalg.qr(white.T, mode="economic")[1].T if p > n else white
    best, lowest = starts[0], np.inf
    for start in starts:
        subset, objective = _concentrate(spanned, start, shrinkage.rho, shrinkage.rest * factor / h)
        if objective < lowest - _PROGRESS:
            best, lowest = subset, objective
    return best, shrinkage


def _concentrate(rows: Floats, subset: Mask, rho: float, weight: float) -> tuple[Mask, float]:
    """Concentration steps until none helps.

    A subset with no more rows than columns fits itself so closely that they never move it, so there its
    farthest row is exchanged for the nearest outside it.
    """
    h, fit = int(subset.sum()), Ridge.of(rows[subset], rho, weight)
    while h < len(rows):
        distances = fit.distances(rows)
        trial = smallest(distances, h)
        if h <= rows.shape[1] and np.array_equal(trial, subset):
            trial[np.argmax(np.where(subset, distances, -1))] = False
            trial[np.argmin(np.where(subset, np.inf, distances))] = True
        refit = Ridge.of(rows[trial], rho, weight)
        if refit.log_determinant > fit.log_determinant - _PROGRESS:
            break
        subset, fit = trial, refit
    return subset, fit.log_determinant
