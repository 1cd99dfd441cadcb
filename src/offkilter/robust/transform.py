"""A robust Yeo-Johnson transform per column: the central part becomes normal, and outliers stay out.

The idea of fitting the transform to that part alone is that of Raymaekers and Rousseeuw. Here the curve
also gets an origin and a unit, so that it holds the logarithm of a positive column, its powers up to 1,
and the logarithm of the distance from any bound below or above. Powers under 0 are left out: they
are bounded, so no value could be far.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import boxcox, boxcox1p, inv_boxcox1p, ndtr, ndtri

from offkilter.core.arguments import bad_argument
from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.wording import spelled, text

#: A column with fewer values, or with no more distinct ones than a five-point scale, shows no shape.
_FEWEST, _COARSE = 15, 5
#: Longer columns are reduced to this many order statistics, which fix a quantile to 0.05%.
_ORDER_STATISTICS = 2000
#: Values within this many deviations are central; 0.3% of a normal column lie beyond.
_CENTRAL = 3.0
#: The search starts narrower, since a fifth of outliers inflates the median deviation by a third.
_START = 2.0
#: The second start must cut the misfit to this share, so that rounding never chooses between the two.
_CLEARLY_LESS = 0.9
#: Curves are judged by how straight they make the normal QQ plot of central values at these even steps.
_LEVELS = (np.arange(40) + 0.5) / 40
_SCORES = ndtri(ndtr(-_CENTRAL) + _LEVELS * (1 - 2 * ndtr(-_CENTRAL)))
#: The central part grows as the curve bends. On log-normal columns it has settled by then.
_MOST_ROUNDS = 12
#: The powers tried about zero, and the distances from the central part to a bound, in its half widths.
_POWERS, _MARGINS = np.arange(9) / 10, np.geomspace(1e-3, 10, 25)
#: Twice the log-likelihood that a power, or a bound, must gain over the plain logarithm.
_POWER_COST, _BOUND_COST = 3.0, 5.0
#: What any curve must gain over none. About 1% of normal columns do.
_EVIDENCE = 8.0
#: Columns fitted at once, which keeps the working arrays under 10 MB.
_BLOCK = 256
_LARGEST = np.finfo(float).max


def check_transform(transform: Any) -> None:
    """Refuse a ``transform`` argument that is neither None nor "auto"."""
    if transform is not None and not (isinstance(transform, str) and transform == "auto"):
        raise bad_argument("transform", text("be ", spelled("None or "), "'auto'"), transform)


@dataclass(frozen=True)
class YeoJohnson:
    """Increasing curves for the skewed ``columns`` of a table; the others pass unchanged.

    Each is the Yeo-Johnson function of ``(x - origin) / unit`` with its ``power``, moved and stretched so
    that the column's ``median`` stays in place with slope 1. A negative unit serves a long lower tail.
    """

    columns: Indices
    power: Floats
    origin: Floats
    unit: Floats
    median: Floats

    @classmethod
    def fit(cls, values: Floats) -> "YeoJohnson":
        """Fit to a table of shape (n, p). Values that are not finite are passed over."""
        blocks = [_fit_block(values[:, j : j + _BLOCK]) for j in range(0, values.shape[1], _BLOCK)]
        curves = np.concatenate(blocks, axis=1)
        columns = np.flatnonzero(np.isfinite(curves).all(axis=0))
        return cls(columns, *curves[:, columns])

    def forward(self, values: Floats) -> Floats:
        """Transform an array whose last axis is the columns. NaN stays NaN, and finite stays finite."""
        level, gain = self._at_median()
        with np.errstate(over="ignore"):
            bent = _curve((values[..., self.columns] - self.origin) / self.unit, self.power)
            return self._replaced(values, self.median + gain * (bent - level))

    def inverse(self, values: Floats) -> Floats:
        """Back to the original units. Every number has an inverse, and finite stays finite."""
        level, gain = self._at_median()
        with np.errstate(over="ignore"):
            straight = _uncurve((values[..., self.columns] - self.median) / gain + level, self.power)
            return self._replaced(values, self.origin + self.unit * straight)

    def _at_median(self) -> tuple[Floats, Floats]:
        """The curve's value at the median, and the reciprocal of its slope there."""
        middle = (self.median - self.origin) / self.unit
        slope = (1 + np.abs(middle)) ** (np.sign(middle) * (self.power - 1))
        return _curve(middle, self.power), self.unit / slope

    def _replaced(self, values: Floats, changed: Floats) -> Floats:
        if len(self.columns) == 0:
            return values
        result, given = np.array(values, dtype=float), values[..., self.columns]
        result[..., self.columns] = np.where(np.isfinite(given), changed.clip(-_LARGEST, _LARGEST), given)
        return result


def fit_transform(transform: Any, values: Floats) -> tuple[YeoJohnson | None, Floats]:
    """The curves that a ``transform`` argument asks for, and ``values`` under them."""
    check_transform(transform)
    if transform is None:
        return None, values
    curves = YeoJohnson.fit(values)
    return curves, curves.forward(values)


def _curve(u: Floats, power: Floats) -> Floats:
    return np.copysign(boxcox1p(np.abs(u), np.where(u < 0, 2 - power, power)), u)


def _uncurve(y: Floats, power: Floats) -> Floats:
    return np.copysign(inv_boxcox1p(np.abs(y), np.where(y < 0, 2 - power, power)), y)


def _quantiles(ordered: Floats, first: Indices, count: Indices, levels: Floats) -> Floats:
    """For each row, the quantiles of its ``count`` sorted values from position ``first``."""
    last = np.maximum(count - 1, 0)[:, None]
    position = (levels * count[:, None] - 0.5).clip(0, last)
    below = position.astype(np.intp)
    low, high = (
        np.take_along_axis(ordered, first[:, None] + at, axis=1)
        for at in (below, np.minimum(below + 1, last))
    )
    return np.asarray(low + (position - below) * (high - low))


def _fit_block(values: Floats) -> Floats:
    """Rows of power, origin, unit and median, with NaN for a column that stays as it is."""
    ordered = np.where(np.isfinite(values), values, np.nan).T.copy()
    ordered.sort(axis=1)
    count = np.count_nonzero(~np.isnan(ordered), axis=1)
    curves, start, half = np.full((4, len(ordered)), np.nan), np.zeros_like(count), np.array([0.5])
    if ordered.shape[1] < _FEWEST:
        return curves
    with np.errstate(all="ignore"):
        if ordered.shape[1] > _ORDER_STATISTICS:
            kept, ranks = np.minimum(count, _ORDER_STATISTICS)[:, None], np.arange(_ORDER_STATISTICS)
            at = np.where(ranks < kept, (2 * ranks + 1) * count[:, None] // np.maximum(2 * kept, 1), -1)
            ordered, count = np.take_along_axis(ordered, at, axis=1), kept[:, 0]
        median = _quantiles(ordered, start, count, half)
        shaped = (count >= _FEWEST) & (1 + np.count_nonzero(np.diff(ordered) > 0, axis=1) > _COARSE)
        curves[3], least = median[:, 0], np.full(len(ordered), np.inf)
        # Values far below a positive column stand out only on the second of these scales.
        positive = _quantiles(ordered, start, count, _LEVELS[:1]) > 0
        for seen in (ordered - median, np.where(positive, np.log(ordered / median), np.nan)):
            offsets = np.where(np.isnan(seen), np.inf, np.abs(seen))
            scale = _quantiles(np.sort(offsets), start, count, half) / ndtri(0.75)
            usable = np.flatnonzero(shaped & (scale[:, 0] > 0) & np.isfinite(scale[:, 0]))
            found, misfit = _grow(ordered[usable], (offsets <= _START * scale)[usable])
            better = misfit < least[usable] * _CLEARLY_LESS
            curves[:3, usable[better]], least[usable[better]] = found[:, better], misfit[better]
    return curves


def _grow(ordered: Floats, central: Mask) -> tuple[Floats, Floats]:
    """The curves and their misfits: fit to the central values, add those that it brings close, and repeat.

    A tail joins step by step, and a group beyond a gap never does.
    """
    curves, active = np.full((3, len(ordered)), np.nan), np.arange(len(ordered))
    misfit = np.full(len(ordered), np.inf)
    for _ in range(_MOST_ROUNDS):
        count = central.sum(axis=1)
        points = _quantiles(ordered[active], central.argmax(axis=1), count, _LEVELS)
        best, evidence = _straightest(points, count)
        curves[:, active] = np.where(evidence > _EVIDENCE, best, np.nan)
        power, origin, unit = best[:, :, None]
        bent = _curve((points - origin) / unit, power)
        misfit[active] = _misfit(bent)
        reach = _CENTRAL * (bent @ _SCORES)[:, None] / (_SCORES @ _SCORES) * [-1, 1]
        limits = origin + unit * _uncurve(bent.mean(axis=1, keepdims=True) + reach, power)
        grown = (ordered[active] >= limits[:, :1]) & (ordered[active] <= limits[:, 1:])
        moved = (grown != central).any(axis=1) & grown.any(axis=1)
        active, central = active[moved], grown[moved]
        if len(active) == 0:
            break
    return curves, misfit


def _straightest(points: Floats, count: Indices) -> tuple[Floats, Floats]:
    """For each row of quantiles the best curve's power, origin and unit, and its gain over no curve."""
    side = np.where(points.mean(axis=1) >= np.median(points, axis=1), 1.0, -1.0)
    points = np.sort(points * side[:, None])
    low, middle = points[:, :1], np.median(points, axis=1, keepdims=True)
    margins = _MARGINS * np.where(middle > low, middle - low, np.nan)
    about_zero = boxcox((points / middle)[:, None], _POWERS[:, None])
    about_bound = np.log1p((points - low)[:, None] / margins[:, :, None])
    misfit = np.hstack([np.where(low > 0, _misfit(about_zero), np.nan), _misfit(about_bound)])
    # Slight skewness g costs a QQ plot g^2 / 18 of its fit, and n values a deviance of n g^2 / 6.
    deviance = 3 * count[:, None] * np.nan_to_num(misfit, nan=np.inf)
    best = (deviance + np.r_[_POWER_COST * (_POWERS > 0), np.full(len(_MARGINS), _BOUND_COST)]).argmin(axis=1)
    # Below its origin the curve is a polynomial. Zero is a known bound, so there the origin can lie
    # far below the central values; an estimated bound is not trusted beyond it.
    knee = np.tile(low * (low / middle) ** 2, len(_POWERS))
    origins, units = np.hstack([knee, np.tile(low, len(_MARGINS))]), np.hstack([knee, margins])
    rows, power = np.arange(len(points)), np.r_[_POWERS, np.zeros(len(_MARGINS))][best]
    curve = np.array([power, side * origins[rows, best], side * units[rows, best]])
    return curve, 3 * count * _misfit(points) - deviance[rows, best]


def _misfit(quantiles: Floats) -> Floats:
    """One minus the squared correlation with the normal scores, along the last axis."""
    centred = quantiles - quantiles.mean(axis=-1, keepdims=True)
    centred /= centred[..., -1:]  # Squares then neither overflow nor vanish.
    return np.asarray(1 - (centred @ _SCORES) ** 2 / ((centred**2).sum(axis=-1) * (_SCORES @ _SCORES)))
