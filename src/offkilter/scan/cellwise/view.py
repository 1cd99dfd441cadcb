"""Standardised residuals of every cell, from one conditional model for each column."""

from collections.abc import Iterator, Sequence

import numpy as np

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.progress import announce
from offkilter.scan.cellwise.conditional import ConditionalClassifier, ConditionalRegression
from offkilter.scan.cellwise.linear import choose_terms, correlations
from offkilter.scan.encoding import MISSING, Category, Column, Number
from offkilter.scan.null import ReferenceGroups
from offkilter.scan.table import Bins, EncodedTable

#: The trees of a column see this many others, the most closely related.
_MOST_PREDICTORS = 12
#: So many of a category's commonest levels get a linear term.
_MOST_DUMMIES = 24
#: A column with fewer values in the sample gets no conditional model.
_FEWEST_VALUES = 3
#: Real residuals have tails like Student's t with this many degrees of freedom. A level is as odd as the
#: residual that this distribution makes equally much less likely than its mode.
DEGREES_OF_FREEDOM = 4
#: The expected range is this many spreads either way, and holds about 95% of regular values.
RANGE = 2.0
#: A value fits if it is within this many spreads.
CUTOFF = 3.0
#: A reason names a predictor if it gains this much log-likelihood in a tree; chance gains about half of it.
_LEAST_GAIN = 5.0
#: A term is held within the range of its regular values, widened by this share of it.
_MARGIN = 0.1


class CellView:
    """A conditional model for each column.

    Attributes
    ----------
    owner, level : ndarray
        For each linear term, its column, and the level that it marks or -1 for the column's number.
    bounds : ndarray
        The range of each number's regular values. A term beyond it is held at its end.
    terms, predictors : dict
        For each modelled column, its linear terms and the columns that its trees see.
    """

    def __init__(self, columns: Sequence[Column], sample: EncodedTable, groups: Mask) -> None:
        self.columns = columns
        ordered = np.array([isinstance(column, Number) for column in columns])
        terms = [(j, -1) for j in np.flatnonzero(ordered).tolist()]
        for j, column in enumerate(columns):
            if isinstance(column, Category):
                terms += [(j, level) for level in range(min(column.pool, _MOST_DUMMIES))]
        self.owner, self.level = np.array(terms, np.intp).reshape(-1, 2).T
        transformed, named = sample.transformed_values(columns), sample.bins[:, groups]
        self.bounds = np.array(
            [
                _regular_range(values, named) if ordered[j] else (0, MISSING)
                for j, values in enumerate(transformed.T)
            ]
        )
        design = self._design(transformed, np.arange(len(terms)))
        extreme = (transformed < self.bounds[:, 0]) | (transformed > self.bounds[:, 1])
        design[extreme[:, self.owner]] = np.nan
        correlation = correlations(design)
        self.terms: dict[int, Indices] = {}
        self.predictors: dict[int, Indices] = {}
        self.models: dict[int, ConditionalRegression | ConditionalClassifier] = {}
        for j, column in enumerate(columns):
            announce("learning the columns", j / len(columns))
            rows = np.flatnonzero(sample.bins[:, j] != MISSING)
            if len(rows) < _FEWEST_VALUES:
                continue
            own, chosen = np.flatnonzero(self.owner == j), np.zeros(0, np.intp)
            if ordered[j]:
                chosen = choose_terms(correlation, own[0], self.owner != j, len(rows))
            closeness = np.zeros(len(columns))
            np.maximum.at(closeness, self.owner, np.abs(correlation[own]).max(axis=0, initial=0).round(9))
            others = np.argsort(-closeness, kind="stable")
            others = others[others != j][:_MOST_PREDICTORS]
            self.terms[j], self.predictors[j] = chosen, others
            given = sample.bins[np.ix_(rows, others)], ordered[others], sample.keys[rows]
            if isinstance(column, Number):
                reference = ReferenceGroups.of(transformed[rows, j], given[0][:, groups[others]])
                chosen_terms = self._design(transformed, chosen)[rows]
                self.models[j] = ConditionalRegression.fit(
                    column, transformed[rows, j], reference, chosen_terms, *given
                )
            else:
                self.models[j] = ConditionalClassifier.fit(
                    sample.bins[rows, j].astype(np.intp), column.pool + 1, *given
                )

    def residuals(self, rows: EncodedTable) -> Floats:
        """The absolute standardised residual of each cell; 0 where it is missing."""
        transformed, sizes = rows.transformed_values(self.columns), np.zeros(rows.bins.shape, order="F")
        for j, model in self.models.items():
            bins = rows.bins[:, self.predictors[j]]
            if isinstance(model, ConditionalRegression):
                centre, spread = model.expect(self._design(transformed, self.terms[j]), bins, rows.keys)
                sizes[:, j] = np.abs(transformed[:, j] - centre) / spread
            else:
                sizes[:, j] = _level_sizes(self.columns[j], model.expect(bins, rows.keys), rows.bins[:, j])
        return np.where(rows.bins == MISSING, 0, sizes)

    def expect(self, rows: EncodedTable, cells: Mask) -> Iterator[tuple[int, int, Floats]]:
        """For each of the ``cells``: its row, its column, and its centre and spread or levels' chances."""
        transformed = rows.transformed_values(self.columns)
        for j in map(int, np.flatnonzero(cells.any(axis=0))):
            model, at = self.models[j], np.flatnonzero(cells[:, j])
            given = rows.bins[np.ix_(at, self.predictors[j])], rows.keys[at]
            if isinstance(model, ConditionalClassifier):
                distributions = model.expect(*given)
            else:
                distributions = np.column_stack(
                    model.expect(self._design(transformed[at], self.terms[j]), *given)
                )
            yield from ((i, j, own) for i, own in zip(at.tolist(), distributions, strict=True))

    def leading_predictors(self, j: int) -> list[int]:
        """The columns that predict column ``j``, the most important first."""
        gains = self.models[j].forest.gains[: len(self.predictors[j])]
        order = np.argsort(-gains, kind="stable")
        by_trees = self.predictors[j][order[gains[order] > _LEAST_GAIN]]
        return list(dict.fromkeys([*self.owner[self.terms[j]].tolist(), *by_trees.tolist()]))

    def _design(self, transformed: Floats, terms: Indices) -> Floats:
        design = np.empty((len(transformed), len(terms)), order="F")
        for k, (j, level) in enumerate(zip(self.owner[terms], self.level[terms], strict=True)):
            values = transformed[:, j]
            design[:, k] = np.clip(values, *self.bounds[j]) if level < 0 else (values == level) + 0 * values
        return design


def _level_sizes(column: Column, chances: Floats, bins: Bins) -> Floats:
    """The pooled levels are likely together, but as the likeliest each counts alone."""
    assert isinstance(column, Category)
    own = chances[np.arange(len(bins)), np.minimum(bins, column.pool)]
    chances[:, column.pool] /= max(len(column.levels) - column.pool, 1)
    ratio = np.maximum(chances.max(axis=1) / own, 1)
    return np.asarray(np.sqrt(DEGREES_OF_FREEDOM * (ratio ** (2 / (DEGREES_OF_FREEDOM + 1)) - 1)))


def _regular_range(transformed: Floats, groups: Bins) -> tuple[float, float]:
    values = transformed[~np.isnan(transformed)]
    if len(values) == 0:
        return 0.0, 0.0
    kept = values[ReferenceGroups.of(values, groups[~np.isnan(transformed)]).inliers(values)]
    margin = _MARGIN * np.ptp(kept)
    return kept.min() - margin, kept.max() + margin
