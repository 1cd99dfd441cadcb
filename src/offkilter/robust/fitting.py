"""The steps of an MCD fit to a table, from the user's values to a model and back to the user's units."""

from dataclasses import dataclass

import numpy as np

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.errors import DataWarning, warn, warn_with
from offkilter.core.tables import NumericTable
from offkilter.robust import diagnosis, geometry, marginal
from offkilter.robust.irregular import Words
from offkilter.robust.reweighting import Estimate
from offkilter.robust.transform import YeoJohnson, fit_transform

#: Stands for a gap while rows are put in order. Unlike 0, no standardised value ties with it.
_GAP_KEY = np.pi


@dataclass(frozen=True)
class Prepared:
    """A table's rows in canonical ``order``, through ``curves``, less ``location`` and over ``scale``.

    ``observed`` keeps any gaps, which ``standard`` has filled.
    """

    order: Indices
    observed: Floats
    standard: Floats
    location: Floats
    scale: Floats
    curves: YeoJohnson | None

    def in_user_units(self, estimate: Estimate, rows: Mask, factor: float) -> tuple[Floats, Floats]:
        """The location and covariance of an estimate from ``rows``, in all columns, used by it or not."""
        fit, scale = estimate.moments, self.scale
        if len(fit.mean) < len(scale):
            fit = geometry.moments(self.standard[rows])
        with np.errstate(over="ignore"):  # Units beyond 1e154 have no finite variance; flags are right.
            return self.location + scale * fit.mean, factor * scale[:, None] * fit.covariance * scale


def prepare(
    table: NumericTable, gaps: Mask | None, transform: str | None, rng: np.random.Generator
) -> Prepared:
    """Remove what a fit must not depend on: the order of the rows and the units of the columns."""
    if gaps is not None:
        diagnosis.check_enough_values(gaps, table.columns)
    curves, values = fit_transform(transform, table.values)
    if gaps is None:
        order = geometry.canonical_order(values)
        standard, location, scale = geometry.standardise(values, order=order)
        return Prepared(order, standard, standard, location, scale, curves)
    observed, location, scale = marginal.standardise_observed(values)
    order = geometry.canonical_order(np.where(gaps, _GAP_KEY, observed))
    observed = observed[order]
    return Prepared(order, observed, marginal.completed(observed, rng), location, scale, curves)


def usable(data: Prepared, table: NumericTable, h: int, words: Words) -> tuple[Mask, geometry.Moments]:
    """The rows that may enter the subset and their moments, with a warning of rows or columns left out.

    All rows may, unless the subset could not avoid those that are out of scale.
    """
    standard, order = data.standard, data.order
    (n, p), wild = standard.shape, geometry.out_of_scale(standard)
    if n - h < wild.sum() <= n - p - 2 and wild.any():
        first = np.flatnonzero(wild)[order[wild].argmin()]
        warn(diagnosis.out_of_scale_warning(table, standard[first], order[first], wild.sum(), words))
        eligible, overall = ~wild, geometry.overall_moments(standard[~wild])
    else:
        eligible, overall = np.ones(n, bool), geometry.overall_moments(standard)
    if overall.singular:
        warn_with(DataWarning, diagnosis.describe_redundancy(overall, table.columns, words))
    return eligible, overall
