"""Standardised residuals of every cell, from one conditional model for each column."""

from collections.abc import Iterator, Sequence

import numpy as np

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.progress import announce
from offkilter.scan.cellwise.conditional import (
    ConditionalClassifier,
    ConditionalRegression,
    HurdleRegression,
    Predictors,
    odds_as_residual,
)
from offkilter.scan.cellwise.levels import LevelMedians, best_medians
from offkilter.scan.cellwise.linear import choose_terms, correlations
from offkilter.scan.cellwise.serial import Interpolation, fit_interpolations
from offkilter.scan.encoding import MISSING, Category, Column, Number, is_zero_inflated
from offkilter.scan.null import ReferenceGroups
from offkilter.scan.table import Bins, EncodedTable, Keys

#: The trees of a column see this many others, the most closely related.
_MOST_PREDICTORS = 12
#: So many of a category's commonest levels get a dummy. A category with more also gets `LevelMedians`.
_MOST_DUMMIES = 24
#: A column with fewer values in the sample gets no conditional model.
_FEWEST_VALUES = 3
#: The expected range is this many spreads either way, and holds about 95% of regular values.
RANGE = 2.0
#: A value fits if it is within this many spreads.
CUTOFF = 3.0
#: A reason names a predictor if it gains this much log-likelihood in a tree; chance gains about half of it.
_LEAST_GAIN = 5.0
#: A term is held within the range of its regular values, widened by this share of it.
_MARGIN = 0.1


class CellView:
    """A conditional model for each column, fitted to ``sample``.

    Parameters
    ----------
    columns : list of Number or Category
    sample : EncodedTable
    groups : ndarray of bool
        The categories whose levels may be subpopulations.
    larger : EncodedTable
        A larger sample, in which each of many levels has enough rows for a median.

    Attributes
    ----------
    owner, level : ndarray
        For each term, the column that it reads, and the level that it marks, or -1.
    medians : dict
        The terms that are `LevelMedians`.
    bounds : ndarray
        The range of each number's regular values. A term beyond it is held at its end.
    models, terms, predictors : dict
        For each modelled column: its model, the terms of that, and the columns that its trees see.
    serial : dict
        A second model for each column that is smooth in time. The two residuals are joined.
    """

    def __init__(
        self, columns: Sequence[Column], sample: EncodedTable, groups: Mask, larger: EncodedTable
    ) -> None:
        self.columns, values, named = columns, sample.transformed_values(columns), sample.bins[:, groups]
        self.bounds = np.array([_regular_range(c, values[:, j], named) for j, c in enumerate(columns)])
        terms = [(j, level) for j, column in enumerate(columns) for level in _levels_with_terms(column)]
        self.medians: dict[int, LevelMedians] = {}
        median_term: dict[int, int] = {}
        for j, medians in _level_medians(columns, larger):
            median_term[j], self.medians[len(terms)] = len(terms), medians
            terms.append((medians.source, -1))
        self.owner, self.level = np.array(terms, np.intp).T

        # Neither an extreme value nor a predicted bin may count in a correlation.
        held = self._held(values)
        design = self._design(held, sample.keys, np.arange(len(terms)))
        design[((values < self.bounds[:, 0]) | (values > self.bounds[:, 1]))[:, self.owner]] = np.nan
        design[:, [term for j, term in median_term.items() if isinstance(columns[j], Category)]] = np.nan
        correlation = correlations(design)

        self.terms: dict[int, Indices] = {}
        self.predictors: dict[int, Indices] = {}
        self.models: dict[int, ConditionalRegression | HurdleRegression | ConditionalClassifier] = {}
        for j, column in enumerate(columns):
            announce("learning the columns", j / len(columns))
            rows = np.flatnonzero(sample.bins[:, j] != MISSING)
            if len(rows) < _FEWEST_VALUES:
                continue
            self.predictors[j] = others = self._closest_columns(j, correlation)
            if isinstance(column, Category):
                self.terms[j] = np.array([median_term[j]] if j in median_term else [], np.intp)
                given, labels = self._given(j, held, sample)[rows], sample.bins[rows, j].astype(np.intp)
                self.models[j] = ConditionalClassifier.fit(labels, column.rare_bin + 1, given)
                continue
            target, named = values[rows, j], sample.bins[np.ix_(rows, others[groups[others]])]
            if is_inflated := is_zero_inflated(target):
                self.terms[j] = self._terms_within(j, design[rows[target != 0]])
            else:
                self.terms[j] = choose_terms(correlation, self.owner == j, len(rows))
            data = column, target, self._given(j, held, sample)[rows], named
            self.models[j] = (HurdleRegression if is_inflated else ConditionalRegression).fit(*data)
        smooth = {
            j: model.column
            for j, model in self.models.items()
            if j in sample.neighbours and isinstance(model, ConditionalRegression)
        }
        self.serial: dict[int, Interpolation] = fit_interpolations(smooth, values, sample)

    def residuals(self, rows: EncodedTable) -> Floats:
        """The absolute standardised residual of each cell; 0 where it is missing."""
        values, sizes = rows.transformed_values(self.columns), np.zeros(rows.bins.shape, order="F")
        held = self._held(values)
        for j, model in self.models.items():
            given = self._given(j, held, rows)
            if isinstance(model, ConditionalClassifier):
                sizes[:, j] = _level_residuals(self.columns[j], model.predict(given), rows.bins[:, j])
            else:
                sizes[:, j] = model.residuals(values[:, j], given)
            if j in self.serial:
                in_time = self.serial[j].predict(values[:, j], values, rows)[0]
                sizes[:, j] = self.serial[j].joined(sizes[:, j], in_time)
        sizes[rows.bins == MISSING] = 0
        return sizes

    def expect(self, rows: EncodedTable, cells: Mask) -> Iterator[tuple[int, Indices, Floats, Mask]]:
        """Predict the ``cells`` from the other cells of their rows.

        For each column: its position, the rows of its cells, their centres and spreads or the bins' chances,
        and whether a neighbour in time gave those.
        """
        observed, rows = rows.transformed_values(self.columns), rows.without(cells)
        for j in map(int, np.flatnonzero(cells.any(axis=0))):
            at = np.flatnonzero(cells[:, j])
            given = self._given(j, np.where(cells[at], np.nan, self._held(observed[at])), rows[at])
            predicted, is_serial = self.models[j].predict(given), np.zeros(len(at), bool)
            if j in self.serial:
                others = np.where(cells[at], np.nan, observed[at])
                residuals, serial = self.serial[j].predict(observed[at, j], others, rows[at])
                is_serial = residuals > np.abs(observed[at, j] - predicted[:, 0]) / predicted[:, 1]
                predicted[is_serial] = serial[is_serial]
            yield j, at, predicted, is_serial

    def leading_predictors(self, j: int) -> list[int]:
        """The columns that predict column ``j``, the most important first."""
        gains = self.models[j].forest.gains[: len(self.predictors[j])]
        order = np.argsort(-gains, kind="stable")
        by_trees = self.predictors[j][order[gains[order] > _LEAST_GAIN]]
        return list(dict.fromkeys([*self.owner[self.terms[j]].tolist(), *by_trees.tolist()]))

    def _closest_columns(self, j: int, correlation: Floats) -> Indices:
        """The columns with the terms that correlate most with those of column ``j``."""
        closeness = np.zeros(len(self.columns))
        np.maximum.at(closeness, self.owner, np.abs(correlation[self.owner == j]).max(axis=0).round(9))
        order = np.argsort(-closeness, kind="stable")
        return order[order != j][:_MOST_PREDICTORS]

    def _terms_within(self, j: int, design: Floats) -> Indices:
        """The terms selected for column ``j`` in some rows of the design, from those of its predictors."""
        terms = np.flatnonzero(np.isin(self.owner, [j, *self.predictors[j]]))
        return terms[choose_terms(correlations(design[:, terms]), self.owner[terms] == j, len(design))]

    def _given(self, j: int, values: Floats, rows: EncodedTable) -> Predictors:
        """What the model of column ``j`` sees. A category's term, a predicted bin, goes to its trees."""
        terms, bins = self._design(values, rows.keys, self.terms[j]), rows.bins.T[self.predictors[j]].T
        ordered = [isinstance(self.columns[k], Number) for k in self.predictors[j].tolist()]
        if isinstance(self.columns[j], Category) and terms.size:
            bins, ordered = (
                np.column_stack([bins, np.nan_to_num(terms, nan=MISSING).astype(np.uint8)]),
                [*ordered, False],
            )
        return Predictors(terms, bins, np.array(ordered, bool), rows.keys)

    def _design(self, values: Floats, keys: Keys, terms: Indices) -> Floats:
        """The ``terms`` of rows, from their `_held` values."""
        design = values.T[self.owner[terms]]
        for own, term, level in zip(design, terms.tolist(), self.level[terms].tolist(), strict=True):
            if term in self.medians:
                own[:] = self.medians[term](values, keys)
            elif level >= 0:
                own[:] = (own == level) + 0 * own
        return design.T

    def _held(self, values: Floats) -> Floats:
        """Transformed values as predictors: within their regular ranges."""
        return np.clip(values, self.bounds[:, 0], self.bounds[:, 1])


def _levels_with_terms(column: Column) -> Sequence[int]:
    return [-1] if isinstance(column, Number) else range(min(column.pool, _MOST_DUMMIES))


def _level_medians(columns: Sequence[Column], rows: EncodedTable) -> Iterator[tuple[int, LevelMedians]]:
    """Each column that a category with many levels predicts, with its medians in those levels."""
    many = {
        k: c.pool + 1 for k, c in enumerate(columns) if isinstance(c, Category) and c.pool > _MOST_DUMMIES
    }
    if not many:
        return
    values = rows.transformed_values(columns)
    for j, column in enumerate(columns):
        target = values[:, j] if isinstance(column, Number) else rows.bins[:, j] + 0 * values[:, j]
        if best := best_medians({k: n for k, n in many.items() if k != j}, values, target, rows.keys):
            yield j, best


def _level_residuals(column: Column, chances: Floats, bins: Bins) -> Floats:
    """From the odds against each level. Levels that share a bin share its chance of being the likeliest."""
    assert isinstance(column, Category)
    own = chances[np.arange(len(bins)), np.minimum(bins, column.rare_bin)]
    likeliest = np.where(
        bins == column.rare_bin, chances.max(axis=1), (chances / column.levels_in_bin).max(axis=1)
    )
    return odds_as_residual(likeliest / own)


def _regular_range(column: Column, values: Floats, groups: Bins) -> tuple[float, float]:
    present = ~np.isnan(values)
    if isinstance(column, Category) or not present.any():
        return -np.inf, np.inf
    kept = values[present][ReferenceGroups.of(values[present], groups[present]).inliers(values[present])]
    margin = _MARGIN * np.ptp(kept)
    return kept.min() - margin, kept.max() + margin
