"""A complete MCD fit to standardised rows, which follows an exact fit into its hyperplane."""

from dataclasses import dataclass, replace

import numpy as np

from offkilter.core.arrays import Floats, Indices, Mask, spread
from offkilter.core.errors import InputError
from offkilter.core.wording import argument, text
from offkilter.robust.distributions.nulls import Bonferroni, NullDistribution, PointMass
from offkilter.robust.geometry import NO_PART, Moments, blocks, overall_moments, subset_moments
from offkilter.robust.mcd.em import filled
from offkilter.robust.mcd.reweighting import Estimate, Settings, raw_estimate, raw_factor, reweighted_estimate
from offkilter.robust.search.subset import search
from offkilter.robust.ties import TIE

#: A row is on a plane within this many times the largest residual of the rows that define it.
_SLACK = 4
#: A smaller coefficient is rounding, which a huge value in its column would magnify.
_NO_COEFFICIENT = 1e-13


@dataclass(frozen=True)
class Plane:
    """Linear relations ``relations @ (x[columns] - point) = 0`` that an exact fit obeys."""

    columns: Indices
    relations: Floats
    point: Floats
    slack: Floats

    @classmethod
    def through(cls, rows: Floats, fit: Moments, columns: Indices) -> "Plane":
        """The plane of ``rows``, whose moments are singular."""
        relations = fit.relations()
        excess = np.abs((rows - fit.mean) @ relations.T) - _rounding(rows - fit.mean, relations)
        return cls(columns, relations, fit.mean, _SLACK * np.maximum(excess.max(axis=0), 0))

    def residuals(self, standard: Floats) -> Floats:
        """By how much each row breaks each relation: zero within rounding, or if a value is missing."""
        centred = standard[:, self.columns] - self.point
        missing = np.isnan(centred)
        centred[missing] = 0
        relations = np.where(np.abs(self.relations) > _NO_COEFFICIENT, self.relations, 0.0)
        residuals = centred @ relations.T
        within = np.abs(residuals) <= self.slack + _SLACK * _rounding(centred, relations)
        return np.where(within | (missing @ self.involved.T if missing.any() else False), 0.0, residuals)

    def violations(self, standard: Floats) -> Mask:
        """For each row and relation, whether it is broken."""
        return self.residuals(standard) != 0

    @property
    def involved(self) -> Mask:
        """For each relation, the columns that take part in it."""
        return np.abs(self.relations) > NO_PART

    @property
    def targets(self) -> Indices:
        """For each relation, the column that the others determine: its last."""
        return len(self.columns) - 1 - self.involved[:, ::-1].argmax(axis=1)


def _rounding(centred: Floats, relations: Floats) -> Floats:
    return TIE / _SLACK * (1 + np.abs(centred)) @ np.abs(relations).T


@dataclass(frozen=True)
class MCDFit:
    """Distances are measured in ``columns``, and are infinite off any of the ``planes``.

    The supports and ``statistic`` cover all fitted rows; ``raw`` and ``final`` only those on the planes.
    The methods take standardised rows, and measure one with missing values (NaN) in the columns that it has.
    """

    columns: Indices
    planes: list[Plane]
    raw: Estimate
    final: Estimate
    raw_factor: float
    raw_support: Mask
    support: Mask
    statistic: Floats
    fitted_null: NullDistribution
    new_null: NullDistribution

    def distances(self, standard: Floats) -> Floats:
        """The statistic of any rows."""
        statistic = self.within_planes(standard)
        for plane in self.planes:
            statistic[plane.violations(standard).any(axis=1)] = np.inf
        return statistic

    def within_planes(self, standard: Floats) -> Floats:
        """The statistic that rows would have if they lay on the planes."""
        statistic = self.final.moments.distances(self._free(standard)) / self.final.factor
        if len(self.columns) < standard.shape[1]:
            # A row with none of these columns is at zero; rounding would flag it under a point mass.
            statistic[np.isnan(standard[:, self.columns]).all(axis=1)] = 0
        return statistic

    def contributions(self, standard: Floats) -> Floats:
        """Shapley values of the statistic (Mayrhofer and Filzmoser, 2023), one for each column."""
        shares, fit = np.zeros(standard.shape), self.final.moments
        for part in blocks(*standard.shape) if len(self.columns) else []:
            centred = self._free(standard[part]) - fit.mean
            shares[part, self.columns] = centred * fit.solve(centred.T).T / self.final.factor
        shares[np.isnan(standard)] = 0
        for plane in self.planes:
            rows, columns = np.nonzero(plane.violations(standard) @ plane.involved)
            shares[rows, plane.columns[columns]] = np.inf
        return shares

    def expected(self, standard: Floats, blamed: Mask) -> Floats:
        """The mean of each blamed value given the row's others, or the value that an exact fit demands."""
        expected = np.full(standard.shape, np.nan)
        expected[:, self.columns] = self._free(np.where(blamed, np.nan, standard))
        for plane in self.planes:
            residuals = plane.residuals(standard)
            rows, columns = np.nonzero((residuals != 0) @ plane.involved)
            expected[rows, plane.columns[columns]] = np.nan
            others = np.where(plane.involved, plane.relations, 0.0)
            others[np.arange(len(others)), plane.targets] = 0
            centred = np.nan_to_num(standard[:, plane.columns] - plane.point)
            expected[:, plane.columns[plane.targets]] = plane.point[plane.targets] - centred @ others.T
        return np.where(blamed, expected, np.nan)

    def without_rows(self) -> "MCDFit":
        """A copy that holds nothing about single fitted rows, and still measures any."""
        no_rows, no_values = np.ones(0, bool), np.empty(0)
        final = replace(self.final, support=no_rows, distances=no_values)
        return replace(
            self, raw=final, final=final, raw_support=no_rows, support=no_rows, statistic=no_values
        )

    def _free(self, standard: Floats) -> Floats:
        free = standard if len(self.columns) == standard.shape[1] else standard[:, self.columns]
        return filled(free, self.final.moments)


def fit_mcd(
    standard: Floats,
    overall: Moments,
    h: int,
    settings: Settings,
    rng: np.random.Generator,
    eligible: Mask,
) -> MCDFit:
    """Fit the ``eligible`` rows in the free columns of ``overall``.

    A singular subset confines the fit to its plane.
    """
    columns, on_planes, planes = np.flatnonzero(overall.free), eligible.copy(), []
    whole = not overall.singular and eligible.all()
    data = standard if whole else standard[np.ix_(eligible, columns)]
    subset = search(data, h, settings.algorithm, rng, overall if whole else None, settings.n_starts)
    fit = subset_moments(data, subset)
    while fit.singular:
        plane, free = _plane_through(data[subset], columns)
        planes.append(plane)
        on_planes &= ~plane.violations(standard).any(axis=1)
        columns = columns[free]
        data = standard[np.ix_(on_planes, columns)]
        if len(columns):
            subset = search(data, h, settings.algorithm, rng, n_starts=settings.n_starts)
        else:
            subset = np.arange(len(data)) < h
        fit = subset_moments(data, subset)

    if len(columns):
        raw = raw_estimate(data, subset, fit, settings, rng)
        final = reweighted_estimate(data, raw, settings) if settings.reweight else raw
        factor = raw_factor(len(data), len(columns), h, settings.correction)
    else:
        raw = Estimate(subset, fit, np.zeros(len(data)), 1.0, PointMass(), PointMass())
        final, factor = replace(raw, support=np.ones(len(data), bool)), 1.0
    nulls = final.fitted_null, final.new_null
    if planes:
        # An exact fit shows that the data are not normal, so a row on it needs strong evidence.
        nulls = Bonferroni(nulls[0], len(data)), Bonferroni(nulls[1], len(data))
    raw_support, support = spread(subset, on_planes, False), spread(final.support, on_planes, False)
    statistic = spread(final.statistic, on_planes, np.inf)
    model = MCDFit(columns, planes, raw, final, factor, raw_support, support, statistic, *nulls)
    if not eligible.all():
        statistic[~eligible] = model.distances(standard[~eligible])
    return model


def _plane_through(rows: Floats, columns: Indices) -> tuple[Plane, Mask]:
    """The plane of a singular subset, and the columns that still vary freely on it."""
    fit = overall_moments(rows)
    if not fit.singular:
        raise InputError(
            "Some rows are so far out of scale that a covariance which includes them cannot be computed.",
            text("Correct them, or lower ", argument("support_fraction"), " so that they can be left out."),
            argument="X",
        )
    return Plane.through(rows, fit, columns), fit.free
