"""Each column as robust z-scores or level codes, and as quantile bins, whatever its unit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from offkilter.columns.dates import as_numbers
from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.compilation import compiled

#: The bin of a missing value. Bins are the bits of a 64-bit word, so the others are 0 to 62.
MISSING = 63
#: Standard values are cut off here, so that a fill value such as 1e308 can be squared and summed.
FARTHEST = 1e6
#: Standard values are rounded to this, so that another unit gives the same bits.
_GRID = 2.0**-20
#: Ranks are taken among this many evenly spaced values, and among all of the `_ENDS` at each end.
_KNOTS, _ENDS = 1024, 64
#: So many values fix a scale to 1%.
_MOST_SORTED = 20_000
#: The standard deviation of a normal distribution over its median absolute deviation.
_MAD_TO_SD = 1.4826
#: In a standard deviation no value counts for more than this many scales.
_WINSOR = 30.0
#: Values past an empty interval of this many scales are left out of a column's skewness.
_BREAK = 1.5
#: A column is transformed only as far as both of these pairs of quantiles are skewed: groups skew the inner
#: pair, and errors the outer.
_TAILS = (0.1, 0.02)
#: With fewer values, skewness is mostly chance.
_FEWEST_FOR_SKEW = 20
#: The logarithm turns into a straight line at the end of its short side, and at the latest where it is this
#: many times as steep as at the median. So every number has an image.
_STEEPEST = 20.0
#: Levels with fewer rows are pooled, and with them any level that the fit never saw.
_FEWEST_IN_LEVEL = 3
#: A smaller group of rows has no distribution of its own.
FEWEST_IN_GROUP = 10


def quantile(ordered: Floats, share: float) -> float:
    """The value that has ``share`` of the sorted values below it. Nothing is interpolated."""
    return float(ordered[min(int(share * len(ordered)), len(ordered) - 1)])


def _lower_median(values: Floats) -> float:
    """The `quantile` just under a half, of unsorted values, or of `_MOST_SORTED` evenly spaced ones."""
    return quantile(np.sort(values[:: len(values) // _MOST_SORTED + 1]), 0.499)


def is_zero_inflated(standard: Floats) -> bool:
    """Whether two thirds of these standard values are 0, the median, and the rest are enough to model."""
    return FEWEST_IN_GROUP <= int(np.count_nonzero(standard)) < len(standard) / 3


def count_below(ordered: NDArray[np.floating], values: NDArray[np.floating]) -> Indices:
    """``np.searchsorted`` for values that are not NaN, and several times as fast on long columns."""
    counts = np.zeros(len(values), np.intp)
    _bisect(np.array(ordered, float), np.require(values, float, ["C", "W"]), counts)
    return counts


@compiled(nogil=True)
def _bisect(ordered: Floats, values: Floats, counts: Indices) -> None:
    """Each halving is made for all values before the next, so that none waits for a comparison."""
    length = len(ordered)
    while length:
        half = max(length // 2, 1)
        for i in range(len(values)):
            counts[i] += half * (ordered[np.uintp(counts[i] + half - 1)] < values[i])
        length -= half


class Encoded(NamedTuple):
    """A column's standard values or codes, its bins, and its ranks; NaN, `MISSING` and -1 where missing."""

    values: NDArray[np.float32]
    bins: NDArray[np.uint8]
    ranks: NDArray[np.int32]

    @classmethod
    def of(cls, values: NDArray[Any], bins: Indices, ranks: Indices, missing: Mask) -> "Encoded":
        """In the smallest types, and with the ``missing`` cells marked."""
        own = cls(values.astype(np.float32), bins.astype(np.uint8), ranks.astype(np.int32))
        own.values[missing], own.bins[missing], own.ranks[missing] = np.nan, MISSING, -1
        return own


@dataclass(frozen=True)
class ShiftedLog:
    """The shifted logarithm ``log(1 + rate * u) / rate``, continued as a line where that sum is ``knee``.

    The shift comes from the data and not from the unit's zero, so Celsius and Fahrenheit give the same.
    """

    rate: float = 0.0
    knee: float = 1.0

    @classmethod
    def fit(cls, ordered: Floats, step: float) -> "ShiftedLog":
        """The transformation that puts the tails of sorted standard values equally far from their median."""
        breaks = np.flatnonzero(np.diff(ordered) > max(_BREAK, 2 * step)) + 1
        body = max(np.split(ordered, breaks), key=len)
        rates = [_symmetric_rate(body, tail, step) for tail in _TAILS]
        rate = float(np.median([0, *rates]))
        if len(body) < _FEWEST_FOR_SKEW or abs(rate) < _GRID:
            return cls()
        rate /= max(1 - rate * quantile(body, 0.5), 1 / _STEEPEST)  # From the body's median to the column's.
        edge = float(body[0 if rate > 0 else -1])
        return cls(rate, min(1.0, max(1 + rate * edge, 1 / _STEEPEST)))

    def __call__(self, values: Floats) -> Floats:
        if self.rate == 0:
            return values
        inner = 1 + self.rate * values
        return (np.log(np.maximum(inner, self.knee)) + np.minimum(inner / self.knee - 1, 0)) / self.rate

    def inverse(self, transformed: Floats) -> Floats:
        """The standard values that have these images."""
        if self.rate == 0:
            return transformed
        excess = np.minimum(self.rate * transformed, np.log(FARTHEST)) - np.log(self.knee)
        return (self.knee * np.where(excess > 0, np.exp(excess), 1 + excess) - 1) / self.rate


def _symmetric_rate(ordered: Floats, tail: float, step: float) -> float:
    low, middle, high = (quantile(ordered, share) for share in (tail, 0.5, 1 - tail))
    return 1 / max(middle - low, step) - 1 / max(high - middle, step)


@dataclass(frozen=True)
class Number:
    """A column of numbers, dates or durations.

    Attributes
    ----------
    centre, scale : float
        Its median, and the MAD of the values that differ from that.
    step : float
        The usual distance between neighbouring distinct values, in standard units.
    knots, bins : ndarray
        Sorted distinct values, and the bin of a value that falls before each or after the last.
    """

    name: Any
    dtype: Any
    centre: float
    scale: float
    step: float
    transform: ShiftedLog
    knots: Floats
    bins: Indices

    @classmethod
    def fit(cls, column: pd.Series) -> "Number":
        """From a column with at least one finite value."""
        values = as_numbers(column)
        ordered = np.sort(values)
        ordered = ordered[np.isfinite(ordered)]
        centre = quantile(ordered, 0.5)
        with np.errstate(over="ignore"):
            apart = np.abs(ordered[ordered != centre] - centre)
        scale = min(_MAD_TO_SD * _lower_median(apart), np.finfo(float).max) if len(apart) else 1.0
        if len(apart) < _FEWEST_IN_LEVEL:  # They may be the errors, so they cannot set the scale.
            scale /= _WINSOR
        standard = _standardised(ordered, centre, scale)
        steps = np.diff(standard)
        step = min(_lower_median(steps[steps > 0]), 1.0) if steps.any() else 1.0
        evenly = ordered[:: max(1, len(ordered) // _KNOTS)]
        knots = np.unique(np.concatenate([ordered[:_ENDS], evenly, ordered[-_ENDS:]]))
        bins = np.append(np.searchsorted(ordered, knots) * MISSING // len(ordered), MISSING - 1)
        transform = ShiftedLog.fit(standard[standard != 0] if is_zero_inflated(standard) else standard, step)
        return cls(column.name, column.dtype, centre, scale, step, transform, knots, bins)

    def encode(self, column: pd.Series) -> Encoded:
        """Standard values, bins and ranks."""
        values = as_numbers(column)
        ranks = count_below(self.knots, values)
        return Encoded.of(self.standardise(values), self.bins[ranks], ranks, np.isnan(values))

    def standardise(self, values: Floats) -> Floats:
        """Robust z-scores of values in the column's own unit."""
        return _standardised(values, self.centre, self.scale)

    @cached_property
    def is_whole(self) -> bool:
        """Whether it holds whole numbers only."""
        return bool((self.knots == np.rint(self.knots)).all())

    def slope(self, transformed: Floats) -> Floats:
        """The derivative of the transformation where it has these values."""
        if self.transform.rate == 0:
            return np.ones_like(transformed)
        return np.asarray(np.exp(-np.maximum(self.transform.rate * transformed, np.log(self.transform.knee))))

    def decode(self, standard: Floats) -> Floats:
        """Standard values in the column's own unit."""
        with np.errstate(over="ignore"):
            return self.centre + self.scale * standard


def width(standard: Floats) -> float:
    """The MAD of standard values, or a quarter of their standard deviation or of their unit if larger.

    Where most are 0, it is twice the upper decile of the others, so that those are not remote as such.
    """
    values = standard[~np.isnan(standard)].astype(float)
    if len(values) == 0:
        return 1.0
    if is_zero_inflated(values):
        return 2 * float(np.quantile(np.abs(values[values != 0]), 0.9))
    mad = _MAD_TO_SD * float(np.median(np.abs(values)))
    return max(mad, float(np.clip(values, -_WINSOR, _WINSOR).std()) / 4, 1 / 4)


def _standardised(values: Floats, centre: float, scale: float) -> Floats:
    with np.errstate(over="ignore"):
        steps = np.clip((values - centre) / scale, -FARTHEST, FARTHEST) * (1 / _GRID)
    return np.rint(steps, out=steps) * _GRID


@dataclass(frozen=True)
class Category:
    """A column of levels, the commonest first.

    The first ``pool`` levels have a code each, and rare and unseen ones share the code ``pool`` and the
    `rare_bin`. Where there are more codes than bins, the last codes share a bin too.
    """

    name: Any
    levels: pd.Index
    counts: Indices
    pool: int

    @classmethod
    def fit(cls, column: pd.Series) -> "Category":
        """From a Categorical column with at least one value."""
        counts = np.bincount(column.cat.codes[column.notna()])
        order = np.argsort(-counts, kind="stable")
        pool = max(int((counts >= _FEWEST_IN_LEVEL).sum()), 1)
        return cls(column.name, column.cat.categories[order].astype(object), counts[order], pool)

    def encode(self, column: pd.Series) -> Encoded:
        """Codes, bins, and the positions of the levels."""
        own = column.astype("category").cat
        known = self.levels.get_indexer(own.categories.astype(object))
        ranks = np.append(np.where(known < 0, len(self.levels), known), 0)[own.codes]
        return Encoded.of(np.minimum(ranks, self.pool), self.bins_of(ranks), ranks, column.isna().to_numpy())

    @property
    def rare_bin(self) -> int:
        """The last bin."""
        return min(self.pool, MISSING - 1)

    @cached_property
    def levels_in_bin(self) -> Indices:
        """How many levels each bin holds, and at least one."""
        return np.bincount(self.bins_of(np.arange(len(self.levels))), minlength=self.rare_bin + 1).clip(1)

    def bins_of(self, codes: Indices) -> Indices:
        """The bin of each code."""
        return np.where(codes < self.pool, np.minimum(codes, self.rare_bin - 1), self.rare_bin)


Column = Number | Category


def fit_encoding(column: pd.Series) -> Column:
    """The encoding that suits a converted column."""
    return Category.fit(column) if isinstance(column.dtype, pd.CategoricalDtype) else Number.fit(column)
