"""Empirical null distributions, fitted by a forward search so that outliers do not widen them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri

from offkilter.core.arrays import Floats, Mask
from offkilter.scan.encoding import FEWEST_IN_GROUP, MISSING
from offkilter.scan.table import Bins

#: This share of the rows is assumed to be regular, so the breakdown point is a quarter.
REGULAR_SHARE = 0.75
#: The quantile that gives the scale: high, to follow the tail, but with enough rows above it to be steady.
_UPPER = 0.9
#: The fence, in standard deviations. A normal distribution has 2 in 10,000 beyond it.
_FENCE = 3.5
#: Absolute normal residuals are skewed, so their fence lies this much farther out.
_SKEW_OF_SIZES = 1.3
#: P-values come from a null through this quantile, searched from the z-scores below `_GROSS`, with at least
#: this scale.
_TAIL, _GROSS, _LEAST_SCALE = 0.96, 4.5, 0.6
#: Quantiles of models' own training rows are worth one degree of freedom for this many rows.
_ROWS_PER_DEGREE = 6


@dataclass(frozen=True)
class EmpiricalNull:
    """A normal distribution through the median and an upper quantile of the regular rows' scores."""

    location: float
    scale: float

    @classmethod
    def fit(cls, scores: Floats, least_scale: float = 0.0) -> "EmpiricalNull":
        """A forward `search` from the lowest `REGULAR_SHARE` of the scores."""
        kept = int(np.ceil(REGULAR_SHARE * len(scores)))
        return cls.search(np.sort(scores), kept, _UPPER, least_scale)

    @classmethod
    def search(cls, ordered: Floats, kept: int, upper: float, least_scale: float) -> "EmpiricalNull":
        """Fit the lowest ``kept`` of the sorted scores, add those within the fence, and repeat."""
        while True:
            null = cls.through(ordered[:kept], upper, least_scale)
            within = int(np.searchsorted(ordered, null.fence, "right"))
            if within <= kept:
                return null
            kept = within

    @classmethod
    def through(cls, ordered: Floats, upper: float, least_scale: float) -> "EmpiricalNull":
        """The normal distribution with the median and the ``upper`` quantile of these sorted scores."""
        median, high = _interpolated(ordered, 0.5), _interpolated(ordered, upper)
        return cls(median, max(float((high - median) / ndtri(upper)), least_scale))

    @property
    def fence(self) -> float:
        """The largest score that counts as regular."""
        return self.location + _FENCE * self.scale

    def __call__(self, scores: Floats) -> Floats:
        """The scores as z-scores."""
        return (scores - self.location) / self.scale


def _interpolated(ordered: Floats, share: float) -> float:
    """Weibull's quantile of sorted values."""
    below, part = divmod(min(max(share * (len(ordered) + 1) - 1, 0), len(ordered) - 1), 1)
    low = ordered[int(below)]
    return float(low + part * (ordered[int(below) + 1] - low) if part else low)


@dataclass(frozen=True)
class UpperTail:
    """Student's t through the median and a high quantile of z-scores, which allows for estimating those."""

    null: EmpiricalNull
    degrees: float

    @classmethod
    def fit(cls, scores: Floats) -> "UpperTail":
        """From the z-scores of the fitted rows."""
        null = EmpiricalNull.search(np.sort(scores), int(np.sum(scores < _GROSS)), _TAIL, _LEAST_SCALE)
        return cls(null, 3 + len(scores) / _ROWS_PER_DEGREE)

    def __call__(self, scores: Floats) -> Floats:
        """Minus the logarithm of each p-value, by Wallace's (1959) formula, which cannot underflow."""
        t = self.null(scores)
        return np.asarray(-log_ndtr(-np.sign(t) * np.sqrt(self.degrees * np.log1p(t**2 / self.degrees))))


@dataclass(frozen=True)
class ReferenceGroups:
    """The subsets of rows within which a value may be an inlier, though it is none among all rows.

    Attributes
    ----------
    off_mode : ndarray of bool
        The rows without the commonest value. Where most are 0, the rest are compared with each other.
    groups : ndarray
        The bins of some categories, a column each. See `outlying_levels`.
    """

    off_mode: Mask
    groups: Bins

    @classmethod
    def of(cls, values: Floats, groups: Bins) -> "ReferenceGroups":
        """For a column's ``values``, with the ``groups`` of the same rows."""
        distinct, counts = np.unique(values, return_counts=True)
        off_mode = values != distinct[counts.argmax()]
        return cls(off_mode | (off_mode.sum() < FEWEST_IN_GROUP), groups)

    def __getitem__(self, rows: Mask) -> "ReferenceGroups":
        return ReferenceGroups(self.off_mode[rows], self.groups[rows])

    def fence(self, scores: Floats) -> float:
        """The fence of all the scores, or of those off the mode if that is higher."""
        return max(EmpiricalNull.fit(some).fence for some in self._subsets(scores))

    def _subsets(self, scores: Floats) -> list[Floats]:
        return [some for some in (scores, scores[self.off_mode]) if len(some)]

    def inliers(self, residuals: Floats) -> Mask:
        """Which residuals are within the fence about the median of all, or about that of their group."""
        sizes = np.abs(residuals - np.median(residuals))
        inliers = sizes <= max(map(_fence_of_sizes, self._subsets(sizes)))
        for group in outlying_levels(self.groups, ~inliers):
            sizes = np.abs(residuals[group] - np.median(residuals[group]))
            inliers[group] |= sizes <= _fence_of_sizes(sizes)
        return np.asarray(inliers)


def _fence_of_sizes(sizes: Floats) -> float:
    return _SKEW_OF_SIZES * EmpiricalNull.fit(sizes).fence


def outlying_levels(groups: Bins, far: Mask) -> list[Mask]:
    """The rows of each level that has too many ``far`` rows for errors, and so is a subpopulation.

    That is more than the breakdown point, and twice the share among the other levels.
    """
    found = []
    for bins in groups.T if 2 * far.sum() >= FEWEST_IN_GROUP else ():
        counts, inside = np.bincount(bins)[:MISSING], np.bincount(bins, far)[:MISSING]
        outside = (far.sum() - inside) / np.maximum(len(bins) - counts, 1)
        named = (counts >= FEWEST_IN_GROUP) & (inside > counts * np.maximum(1 - REGULAR_SHARE, 2 * outside))
        found += [bins == level for level in np.flatnonzero(named)]
    return found
