"""Making skewed cells normal: logarithms where many cells agree on them, then a curve for each cell.

A sample of matrices is often too small to show one cell's shape, but the cells of a row or a column tend to
share theirs. Plain logarithms also keep a Kronecker covariance whole, which separate curves would not.
"""

from dataclasses import dataclass

import numpy as np

from offkilter.core.arrays import Floats, Mask
from offkilter.matrix.scaling import separable_scales
from offkilter.robust.transform import YeoJohnson

#: Skewness is judged from the median and the quantiles this far in, which 15% of outliers do not reach.
_TAIL = 0.15
#: On n normal values that skewness has this variance, over n.
_VARIANCE = 1.3
#: The chi-square that logarithms must gain in one cell. Cells are correlated, so k of them count as sqrt(k).
_EVIDENCE = 6.0
#: A cell's sign is that of this quantile, so that a stray zero or a code such as -999 stays an outlier.
_LOWEST = 0.02
#: Zeros are usual if more than this share of the matrices hold one.
_USUAL = 0.05
#: The logarithm of the range between those quantiles has this variance, over n.
_SPREAD_VARIANCE = 0.9
_LARGEST = np.finfo(float).max


def _skewness(low: Floats, middle: Floats, high: Floats) -> Floats:
    return ((high - middle) - (middle - low)) / (high - low)


def _offsets(values: Floats) -> Floats:
    """What is added before logarithms: in a cell with zeros its least positive value, such as a count's 1.

    Zeros that only a few matrices have get nothing added, and stay outliers.
    """
    zeros = values == 0
    has_zeros = zeros.any(axis=0) & (zeros.any(axis=(1, 2)).mean() > _USUAL)
    least = values.min(axis=0, where=values > 0, initial=np.inf)
    return np.where(has_zeros & np.isfinite(least), least, 0.0)


def log_skewed(matrices: Floats) -> tuple[Mask, Floats]:
    """The cells that logarithms make symmetric (all, or whole rows or columns), and each cell's skewness."""
    with np.errstate(all="ignore"):
        offsets = _offsets(matrices)
        lowest = np.quantile(matrices, _LOWEST, axis=0, method="higher") + offsets
        quantiles = np.quantile(matrices, [_TAIL, 0.5, 1 - _TAIL], axis=0) + offsets
        plain, logged = _skewness(*quantiles), _skewness(*np.log(quantiles))
    usable = (lowest > 0) & np.isfinite(plain) & np.isfinite(logged)
    plain, logged = np.where(usable, plain, 0), np.where(usable, logged, 0)
    gains = len(matrices) * (plain**2 - logged**2) / _VARIANCE
    best, most = np.zeros_like(usable), 0.0
    for axis in (None, 1, 0):
        gain, size, before, after = (part.sum(axis, keepdims=True) for part in (gains, usable, plain, logged))
        gain = gain - _EVIDENCE * np.sqrt(size)
        # Outliers on one side skew a cell too, but logarithms do not cure that.
        whole = (lowest >= 0).all(axis, keepdims=True) & (gain > 0) & (np.abs(after) < before / 2)
        if (total := gain[whole].sum()) > most:
            best, most = whole & (lowest > 0), total
    return best, plain


@dataclass(frozen=True)
class CellTransform:
    """Increasing curves for the cells, which come in row-major order along the last axis."""

    logarithms: YeoJohnson
    units: Floats
    curves: YeoJohnson
    divisors: Floats

    @classmethod
    def fit(cls, matrices: Floats) -> "CellTransform":
        """Fit to complete matrices."""
        values, logged = matrices.reshape(len(matrices), -1), np.flatnonzero(log_skewed(matrices)[0])
        offsets, units = _offsets(matrices).ravel()[logged], np.ones(values.shape[1])
        lowest, median = np.quantile(values[:, logged], [_LOWEST, 0.5], axis=0, method="higher") + offsets
        # Below this bound, six deviations out, a parabola takes over so that every number has a value.
        lower_bound, units[logged] = np.where(offsets > 0, offsets, lowest * (lowest / median) ** 2), median
        logarithms = YeoJohnson(
            logged, np.zeros(len(logged)), lower_bound - offsets, lower_bound, median - offsets
        )
        values = _divided(logarithms.forward(values), units)
        curves = YeoJohnson.fit(values)
        normal = curves.forward(values).reshape(matrices.shape)
        divisors = _separable_divisors(normal, np.union1d(logged, curves.columns))
        return cls(logarithms, units, curves, divisors)

    @property
    def cells(self) -> np.ndarray:
        """The positions of the cells that are changed."""
        return np.union1d(self.logarithms.columns, self.curves.columns)

    def forward(self, values: Floats) -> Floats:
        """From the original units to those of the fit."""
        logged = _divided(self.logarithms.forward(values), self.units)
        return _divided(self.curves.forward(logged), self.divisors)

    def inverse(self, values: Floats) -> Floats:
        """Back to the original units."""
        logged = self.curves.inverse(_divided(values, 1 / self.divisors))
        return self.logarithms.inverse(_divided(logged, 1 / self.units))


def _separable_divisors(matrices: Floats, changed: np.ndarray) -> Floats:
    """Divisors that bring the spreads of the ``changed`` cells to a row's times a column's.

    A curve has no natural unit, but a Kronecker covariance needs that pattern. Departures from it are
    shrunk by the share that chance explains, so a pattern that is there already stays.
    """
    with np.errstate(all="ignore"):
        spread = np.subtract(*np.quantile(matrices, [1 - _TAIL, _TAIL], axis=0))
        spread = np.where(np.isfinite(spread), spread, 0)
        departure = np.log(spread / np.outer(*separable_scales(spread))).ravel()
    changed, divisors = changed[np.isfinite(departure[changed])], np.ones(spread.size)
    observed, chance = np.sum(departure[changed] ** 2), len(changed) * _SPREAD_VARIANCE / len(matrices)
    if observed > chance:
        divisors[changed] = np.exp(departure[changed] * (1 - chance / observed))
    return divisors


def _divided(values: Floats, units: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.clip(values / units, -_LARGEST, _LARGEST)
