"""The MCD for rows with missing values, each of which is tested in the columns that it has.

The subset is sought in a copy whose missing values are drawn from a first, cellwise fit. From its support on,
only observed values count: EM estimates the moments, and each row is kept or left out by its marginal test.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.robust.distributions import calibration
from offkilter.robust.distributions.factors import consistency_factor
from offkilter.robust.distributions.nulls import Bonferroni, NullDistribution, PointMass, Rescaled, chi2_null
from offkilter.robust.geometry import Moments, overall_moments, standardise
from offkilter.robust.mcd import em
from offkilter.robust.mcd.estimate import MCDFit, Plane
from offkilter.robust.mcd.reweighting import LAST_TRIM, TRIM, trimmed_nulls
from offkilter.robust.ties import smallest

#: The first fit passes over cells beyond this many median deviations: 0.1% of a normal column.
_FAR_CELL = 5.0
#: It then passes over residuals beyond this many, as 1% of normal ones are; but only in a column that has
#: more of them than chance allows at this level, and at most this many times.
_FAR_RESIDUAL, _EXCESS_LEVEL, _MOST_FILTERS = 3.82, 0.001, 4
#: The efficiency of the median deviation, which gives those residuals their degrees of freedom.
_MAD_EFFICIENCY = 0.37
#: The variance of a normal column in units of its median deviation.
_NORMAL_VARIANCE = 2.198
#: Effective sample sizes are rounded to steps of this ratio, so that few distributions serve all rows.
_SIZE_STEP = 1.03


def standardise_observed(values: Floats) -> tuple[Floats, Floats, Floats]:
    """`geometry.standardise` on the values that each column has."""
    standard, (location, scale) = np.full(values.shape, np.nan), np.empty((2, values.shape[1]))
    for j, seen in enumerate(~np.isnan(values.T)):
        standard[seen, j : j + 1], location[j : j + 1], scale[j : j + 1] = standardise(values[seen, j, None])
    return standard, location, scale


def completed(standard: Floats, rng: np.random.Generator) -> Floats:
    """A copy without missing values that keeps the ties and the linear relations of the observed values."""
    seen = ~np.isnan(standard)
    tied = 2 * (standard == 0).sum(axis=0) > seen.sum(axis=0)
    result, relations = np.where(tied & ~seen, 0.0, standard), _relations(standard)
    drawn = np.flatnonzero(~tied if relations is None else ~tied & relations.free)
    if len(drawn):
        cells = standard[:, drawn]
        near, fit = _cellwise_fit(cells)
        result[:, drawn] = np.where(seen[:, drawn], cells, em.filled(near, fit, rng))
    if relations is not None:
        result[:, ~relations.free] = relations.mean[~relations.free]
        result[:, ~relations.free] -= (result - relations.mean) @ relations.relations().T
    return result


def _cellwise_fit(cells: Floats) -> tuple[Floats, Moments]:
    """The cells that are outlying neither in their column nor given their row, and their moments by EM.

    Outliers in a sparse column would otherwise widen the draws for its missing values, and hide among those.
    """
    near = np.where(np.abs(cells) <= _FAR_CELL, cells, np.nan)
    fit = em.maximum_likelihood(
        near, em.diagonal_moments(len(near), np.full(near.shape[1], _NORMAL_VARIANCE))
    )
    counts, contaminated = np.count_nonzero(~np.isnan(near), axis=0), np.zeros(near.shape[1], bool)
    shares = 2 * special.stdtr(_MAD_EFFICIENCY * counts, -_FAR_RESIDUAL / _NORMAL_VARIANCE**0.5)
    for _ in range(_MOST_FILTERS):
        outlying = np.abs(standardise_observed(em.conditional_residuals(near, fit))[0]) > _FAR_RESIDUAL
        chance = special.bdtrc(outlying.sum(axis=0) - 1, counts, shares)
        contaminated |= chance < _EXCESS_LEVEL / len(counts)
        outlying &= contaminated
        if not outlying.any():
            break
        near[outlying] = np.nan
        fit = em.maximum_likelihood(near, fit)
    return near, fit


def _relations(standard: Floats) -> Moments | None:
    """The moments of the complete rows, if they obey linear relations that no other row breaks."""
    complete, p = standard[~np.isnan(standard).any(axis=1)], standard.shape[1]
    if len(complete) < p + 2 or not (fit := overall_moments(complete)).singular:
        return None
    return None if Plane.through(complete, fit, np.arange(p)).violations(standard).any() else fit


@dataclass(frozen=True)
class MarginalNulls:
    """The distributions of distances in some of the columns.

    ``pair_counts`` says how many supporting rows had each pair of columns. A row is held to the nulls of a
    complete sample with its number of columns, and the harmonic mean of their counts as its size.
    """

    pair_counts: Floats
    cutoff: str
    trim: float
    subset_share: float
    n_tests: int = 1

    def groups(self, seen: Mask) -> Iterator[tuple[Indices, NullDistribution, NullDistribution]]:
        """The rows that share their null distributions, with that for a fitted row and for a new one."""
        widths = seen.sum(axis=1)
        reciprocals = np.einsum("ij,ij->i", seen @ (1 / np.maximum(self.pair_counts, 1)), seen)
        sizes = np.maximum(widths, 1) ** 2 / np.where(widths > 0, reciprocals, 1)
        keys = np.round(np.log(sizes) / np.log(_SIZE_STEP)).astype(int) * (seen.shape[1] + 1) + widths
        order = np.argsort(keys, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(order) else []:
            step, width = divmod(int(keys[rows[0]]), seen.shape[1] + 1)
            yield rows, *self.of(round(_SIZE_STEP**step), width)

    def of(self, size: int, width: int) -> tuple[NullDistribution, NullDistribution]:
        """The two distributions in ``width`` columns that ``size`` supporting rows had."""
        if width == 0:
            return PointMass(), PointMass()
        nulls, size = (chi2_null(width), chi2_null(width)), max(size, width + 2)
        if self.cutoff != "chi2":
            h = min(max(int(self.subset_share * size), (size + width + 1) // 2), size)
            nulls = calibration.reweighted_nulls(*trimmed_nulls(size, width, self.trim), size, width, h)
            # EM divides by the size, and the distributions by one less.
            nulls = Rescaled(nulls[0], size / (size - 1)), Rescaled(nulls[1], size / (size - 1))
        if self.n_tests > 1:
            return Bonferroni(nulls[0], self.n_tests), Bonferroni(nulls[1], self.n_tests)
        return nulls

    def pvalues(self, seen: Mask, statistic: Floats, fitted: Mask) -> Floats:
        pvalue = np.empty(len(seen))
        for rows, *nulls in self.groups(seen):
            pvalue[rows] = np.where(fitted[rows], *(null.sf(statistic[rows]) for null in nulls))
        return pvalue

    def cutoffs(self, seen: Mask, level: float, fitted: Mask) -> Floats:
        """For each row, the statistic whose p-value is ``level``."""
        cutoffs = np.empty(len(seen))
        for rows, *nulls in self.groups(seen):
            cutoffs[rows] = np.where(fitted[rows], *(null.isf(level) for null in nulls))
        return cutoffs


def marginal_nulls(model: MCDFit, seen: Mask, cutoff: str) -> MarginalNulls:
    """The distributions under ``model``, whose fitted rows had the cells ``seen``."""
    counted, n = seen[np.ix_(model.support, model.columns)].astype(float), len(model.raw.support)
    share, n_tests = float(model.raw.support.mean()), n if model.planes else 1
    return MarginalNulls(counted.T @ counted, cutoff, LAST_TRIM, share, n_tests)


def refitted(model: MCDFit, standard: Floats, cutoff: str) -> MCDFit:
    """The model of the completed copy, estimated again from the observed values alone."""
    if not len(model.columns):
        return replace(model, statistic=model.distances(standard))
    data, everywhere = standard[:, model.columns], np.ones(len(standard), bool)
    seen, fit, h = ~np.isnan(data), model.final.moments, int(model.raw_support.sum())
    for before, trim in ((LAST_TRIM, TRIM), (TRIM, LAST_TRIM), (LAST_TRIM, None)):
        factors = np.array([1, *(consistency_factor(k + 1, 1 - before) for k in range(data.shape[1]))])
        fit = em.maximum_likelihood(data[model.support], fit, factors[seen[model.support].sum(axis=1)])
        model = replace(model, final=replace(model.final, moments=fit, factor=1.0))
        model = replace(model, statistic=model.distances(standard))
        nulls = marginal_nulls(model, ~np.isnan(standard), cutoff)
        if trim is not None:
            pvalue = replace(nulls, trim=before, n_tests=1).pvalues(seen, model.statistic, everywhere)
            fewest = smallest(-pvalue, max(len(model.raw.support) // 2, min(data.shape[1] + 2, h)))
            model = replace(model, support=(pvalue > trim) | (fewest & (model.support | (pvalue > 0))))
    _, fitted, new = next(nulls.groups(np.ones((1, data.shape[1]), bool)))
    whole = next(replace(nulls, n_tests=1).groups(np.ones((1, data.shape[1]), bool)))[1]
    return replace(model, fitted_null=fitted, new_null=new, final=replace(model.final, fitted_null=whole))
