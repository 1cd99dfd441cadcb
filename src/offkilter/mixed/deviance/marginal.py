"""Testing a row on the values that it has.

Summing a variable out of a decomposable model joins its neighbours, which leaves the model decomposable
and the numbering perfect. Each continuous term is then fitted to all rows that hold its own columns, and the
discrete terms to those that hold all the row's discrete columns.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import compress

import numpy as np

from offkilter.core.arrays import Indices, Mask
from offkilter.core.progress import announce
from offkilter.mixed.cells import rows_by_cell
from offkilter.mixed.deviance.gaussian import ConditionalGaussian, Null, Parents
from offkilter.mixed.deviance.regression import Regression
from offkilter.mixed.deviance.terms import Status, Terms
from offkilter.mixed.table import MixedTable

#: Counts from fewer rows than this say next to nothing, so the least complete discrete columns are left out.
_FEWEST_COUNTED = 10
#: Without a category, the numbers that depend on it are a mixture, with heavier tails than the normal.
#: The row is allowed this much deviance for each of the first few, as `allowance` does for a missed edge.
_MIXTURE, _MOST_MIXED = 0.4, 2


def marginal_parents(parents: Parents, absent: Iterable[Hashable]) -> Parents:
    """The parents of the other variables, in the same numbering, once the ``absent`` ones are summed out."""
    number, left = {v: k for k, v in enumerate(parents)}, dict(parents)
    for gone in absent:
        earlier = set(left.pop(gone))
        for child in [v for v, before in left.items() if gone in before]:
            left[child] = sorted(earlier.union(left[child]) - {gone}, key=number.__getitem__)
            earlier.add(child)
    return left


class MarginalModel:
    """`ConditionalGaussian` for rows with missing values. It holds the rows, and fits each pattern anew.

    A continuous term is its squared normal score. That is chi-squared whichever rows were fitted, so only
    the discrete terms need a null of their own.
    """

    as_printed = False

    def __init__(self, table: MixedTable, parents: Parents, homogeneous: bool) -> None:
        self.table, self.parents, self.homogeneous = table, parents, homogeneous
        self.order, self.discrete = list(parents), [v for v in parents if v in table.codes]

    def terms(self, asked: MixedTable, own: bool, detailed: bool) -> Terms:
        """As `ConditionalGaussian.terms`. The continuous terms are always detailed."""
        missing, terms = asked.missing(self.order), Terms.blank(asked.n_rows, len(self.order), detailed=True)
        terms.status[:] = np.where(missing, Status.MISSING, Status.SMALL_CELL)
        families: dict[tuple[Hashable, ...], list[Indices]] = {}
        for absent, rows in _by_pattern(missing, self.order):
            for v, before in marginal_parents(self.parents, absent).items():
                if v in asked.values:
                    families.setdefault((*before, v), []).append(rows)
        for done, (family, pieces) in enumerate(families.items()):
            announce("Testing rows with missing values", done / len(families))
            if (fitted := self.table.has(family)).any():
                rows = np.sort(np.concatenate(pieces))
                found = self._regress(family, fitted, asked, rows, own)
                terms.put((rows, self.order.index(family[-1])), found)
        for rows, model in self._discrete_models(asked):
            columns = np.array([self.order.index(v) for v in model.order], dtype=np.intp)
            terms.put(np.ix_(rows, columns), model.terms(_part(asked, rows, model.order), own, detailed))
        return terms

    def _regress(
        self, family: tuple[Hashable, ...], fitted: Mask, asked: MixedTable, rows: Indices, own: bool
    ) -> Terms:
        """The term of the family's last variable at some ``rows``."""
        table, asked = self.table.only(family).rows(fitted), _part(asked, rows, family)
        regression = Regression(table, family[-1], family[:-1], self.homogeneous)
        found = regression.test(table if own else asked, own)
        found = regression.with_details(asked, found.rows(np.cumsum(fitted)[rows] - 1) if own else found, own)
        deviance = np.where(found.status == Status.EXTREME, found.deviance, found.score**2)
        return found._replace(deviance=deviance)

    def nulls(self, asked: MixedTable, own: bool, n_draws: int, seed: int) -> Iterator[Null]:
        """As `ConditionalGaussian.nulls`."""
        squares = np.random.default_rng([seed, 1]).standard_normal((len(asked.values), n_draws)) ** 2
        chi_squared = np.vstack([np.zeros(n_draws), np.cumsum(squares, axis=0)])
        n_continuous = np.sum(~asked.missing(asked.continuous), axis=1)
        n_discrete = np.sum(~asked.missing(self.discrete), axis=1)
        for rows, model in self._discrete_models(asked):
            n_left_out = np.full(n_draws, n_discrete[rows[0]] - len(model.order), dtype=float)
            absent = set(self.discrete) - set(model.order)
            n_mixed = sum(not absent.isdisjoint(self.parents[v]) for v in asked.values)
            n_left_out += _MIXTURE * min(n_mixed, _MOST_MIXED)
            for null in model.nulls(_part(asked, rows, model.order), own, n_draws, seed):
                for count, alike in rows_by_cell(n_continuous[rows[null.rows]]).items():
                    yield Null(rows[null.rows[alike]], null.deviance + chi_squared[count], n_left_out)

    def _discrete_models(self, asked: MixedTable) -> Iterator[tuple[Indices, ConditionalGaussian]]:
        """Rows that have the same discrete columns, and the model of those columns."""
        n_missing = dict(zip(self.discrete, self.table.missing(self.discrete).sum(axis=0), strict=True))
        for absent, rows in _by_pattern(asked.missing(self.discrete), self.discrete):
            names = sorted((v for v in self.discrete if v not in absent), key=n_missing.__getitem__)
            while (fitted := self.table.has(names)).sum() < min(_FEWEST_COUNTED, self.table.n_rows):
                absent.append(names.pop())
            parents = marginal_parents({v: self.parents[v] for v in self.discrete}, absent)
            yield rows, ConditionalGaussian(self.table.only(names).rows(fitted), parents)


def _by_pattern(missing: Mask, names: list[Hashable]) -> Iterator[tuple[list[Hashable], Indices]]:
    """Each set of columns that some rows lack, with those rows."""
    patterns = np.unique(np.packbits(missing, axis=1), axis=0, return_inverse=True)[1].ravel()
    for rows in rows_by_cell(patterns).values():
        yield list(compress(names, missing[rows[0]])), rows


def _part(table: MixedTable, rows: Indices, names: Sequence[Hashable]) -> MixedTable:
    return table.only(names).rows(np.bincount(rows, minlength=table.n_rows) > 0)
