"""A number given its neighbours in time. A wrong value is an additive outlier: a spike in its series.

The previous and the next value, each carried on by the local trend, both predict it. The prediction is their
mean, and their disagreement widens it. So a lasting step is no outlier, nor is the neighbour of a spike.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from offkilter.core.arrays import Floats, Indices
from offkilter.scan.cellwise.conditional import DEGREES_OF_FREEDOM, ROUNDING
from offkilter.scan.cellwise.linear import GaussianRegression, choose_terms, correlations
from offkilter.scan.encoding import FEWEST_IN_GROUP, Number
from offkilter.scan.null import ReferenceGroups
from offkilter.scan.table import EncodedTable

#: The local trend and scale come from this many steps on each side, and are shrunk towards the column's.
_WINDOW = 4
#: With a neighbour on one side only, a spike cannot be told from a step, so the scale is this much wider.
_ONE_SIDED = 2.5
#: No spread is below this, in standard units. The transformation bends a straight line by about as much.
_LEAST_SPREAD = 1e-3
#: A column's departures are measured by this quantile of their size, and count as a term up to so many of it.
_USUAL, _LARGEST_TERM = 0.9, 3.0
#: Spreads are stretched until this quantile of the residuals is a normal one's. Errors would set a higher.
_COVERED = 0.97


def interpolate(column: Number, values: Floats, series: Indices) -> tuple[Floats, Floats]:
    """For ``values`` in order of time within their ``series``, the prediction less and plus its scale.

    A value has no part in its own prediction, which is NaN if it has no neighbour.
    """
    own = column.transform(column.standardise(values))
    steps = np.where(series[:-1] == series[1:], np.diff(own), np.nan)
    steps = np.append(steps, np.nan)
    lags = [lag for lag in range(-_WINDOW - 1, _WINDOW + 1) if lag not in (-1, 0)]
    trend, scale = _trend_and_scale(np.column_stack([shifted(steps, series, lag) for lag in lags]), steps)
    far_before, before, after, far_after = (shifted(own, series, lag) - lag * trend for lag in (-2, -1, 1, 2))

    centre, disagreement = (before + after) / 2, (before - after) / 2
    scale[np.isnan(centre)] *= _ONE_SIDED
    for near, far in ((before, far_before), (after, far_after)):
        alone = np.isnan(centre)
        centre[alone], disagreement[alone] = near[alone], np.nan_to_num(near - far)[alone]
    scale = np.sqrt(scale**2 + disagreement**2 + _rounding(column, centre) ** 2)
    low, high = (column.decode(column.transform.inverse(centre + sign * scale)) for sign in (-1, 1))
    return low, high


def shifted(values: Floats, series: Indices, lag: int) -> Floats:
    """The value ``lag`` places later in the same series, or NaN."""
    places = np.arange(len(values)) + lag
    is_within = (places >= 0) & (places < len(values)) & (series.take(places, mode="clip") == series)
    return np.where(is_within, values.take(places, mode="clip"), np.nan)


def _trend_and_scale(near: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """The median of the steps ``near`` each row, and their mean absolute deviation from it."""
    n_near = np.sum(~np.isnan(near), axis=1)
    n_usual = _WINDOW - 1
    ordered = np.sort(np.column_stack([near, np.full((len(near), n_usual), np.nanmedian(steps))]))
    middle = np.column_stack([n_near + n_usual - 1, n_near + n_usual]) // 2
    trend = np.take_along_axis(ordered, middle, axis=1).mean(axis=1)
    local = np.nansum(np.abs(near - trend[:, None]), axis=1) / np.maximum(n_near, 1)
    usual = np.median(local[n_near > 0]) if n_near.any() else np.nanmedian(np.abs(steps))
    return trend, np.sqrt((n_near * local**2 + 2 * _WINDOW * usual**2) / (n_near + 2 * _WINDOW))


def _rounding(column: Number, centre: Floats) -> Floats:
    """The spread that the last digit adds, on the transformed scale."""
    with np.errstate(over="ignore"):
        digit = np.diff(column.knots).min(initial=column.scale) / column.scale
    return np.maximum(ROUNDING * digit * column.slope(centre), _LEAST_SPREAD)


@dataclass(frozen=True)
class Interpolation:
    """The departure of column ``j`` from its interpolation, regressed on those of other columns.

    A real shock moves several columns at once, and is then no surprise in any of them.

    Attributes
    ----------
    others : ndarray of int
        The columns whose departures are the terms.
    units : ndarray
        The usual size of their departures, and last that of column ``j``.
    """

    column: Number
    j: int
    others: Indices
    units: Floats
    linear: GaussianRegression
    stretch: float = 1.0

    def predict(self, target: Floats, values: Floats, rows: EncodedTable) -> tuple[Floats, Floats]:
        """The absolute residual of ``target``, and its centre and spread; NaN with no neighbour in time.

        ``values`` has the transformed cells of the ``rows``.
        """
        terms = _departures(values, rows, self.others) / self.units[:-1]
        shift, variance = self.linear.predict(np.clip(terms, -_LARGEST_TERM, _LARGEST_TERM))
        centre, scale = _centre_and_scale(rows, self.j)
        centre = centre + shift * self.units[-1] * scale
        spread = self.stretch * scale * np.sqrt(variance / self.linear.variance)
        spread = np.maximum(spread, _rounding(self.column, centre))
        return np.abs(target - centre) / spread, np.column_stack([centre, spread])

    @staticmethod
    def joined(given_row: Floats, in_time: Floats) -> Floats:
        """The one residual whose Student-t loss is the sum of those of a cell's two residuals."""
        in_time = np.nan_to_num(in_time)
        return np.asarray(np.sqrt(given_row**2 + in_time**2 * (1 + given_row**2 / DEGREES_OF_FREEDOM)))


def fit_interpolations(
    columns: dict[int, Number], values: Floats, rows: EncodedTable
) -> dict[int, Interpolation]:
    """A model for each of these ``columns`` that has enough values with a neighbour among the ``rows``."""
    positions = np.array(list(columns), np.intp)
    departures = _departures(values, rows, positions)
    is_enough = np.sum(~np.isnan(departures), axis=0) >= FEWEST_IN_GROUP
    if not is_enough.any():
        return {}
    positions, departures = positions[is_enough], departures[:, is_enough]
    units = np.maximum(np.nanquantile(np.abs(departures), _USUAL, axis=0), _LEAST_SPREAD)
    regular = np.where(np.abs(departures) > _LARGEST_TERM * units, np.nan, departures / units)
    correlation, models = correlations(regular), {}
    for k, j in enumerate(positions.tolist()):
        known = ~np.isnan(regular[:, k])
        terms = choose_terms(correlation, positions == j, int(known.sum()))
        target, no_groups = regular[known, k], np.empty((known.sum(), 0), np.uint8)
        linear = GaussianRegression.fit(
            regular[known][:, terms], target, ReferenceGroups.of(target, no_groups)
        )
        model = Interpolation(columns[j], j, positions[terms], units[[*terms, k]], linear)
        sizes = model.predict(values[:, j], values, rows)[0]
        models[j] = replace(model, stretch=float(np.nanquantile(sizes, _COVERED) / ndtri((1 + _COVERED) / 2)))
    return models


def _centre_and_scale(rows: EncodedTable, j: int) -> tuple[Floats, Floats]:
    low, high = rows.neighbours[j].T
    return (low + high) / 2, np.maximum((high - low) / 2, _LEAST_SPREAD)


def _departures(values: Floats, rows: EncodedTable, positions: Indices) -> Floats:
    """For the columns at ``positions``, each value less its interpolation, over the scale of that."""
    departures = np.empty((len(values), len(positions)), order="F")
    for k, j in enumerate(positions.tolist()):
        centre, scale = _centre_and_scale(rows, j)
        departures[:, k] = (values[:, j] - centre) / scale
    return departures
