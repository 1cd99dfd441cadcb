"""Concentration steps for many columns, on one subset at a time."""

from functools import cached_property

import numpy as np

from offkilter.columns.screen import cholesky
from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.robust.geometry import overall_moments, squared_lengths, whiten
from offkilter.robust.search.batch import as_if_inside
from offkilter.robust.ties import TIE, ascending, best_distinct, smallest

#: Subtracting rows that hold more than this share of a column's squares would leave mostly rounding error.
_DOMINANT = 0.99
#: A descent ends once a step gains less log-determinant than this. Past the given number of columns the
#: bound grows with their cube, as the cost of factorising does.
_LEAST_GAIN, _LEAST_GAIN_COLUMNS = 2e-4, 100
#: A guard only: a descent ends when it stops gaining.
_MOST_STEPS = 100


class SubsetFit:
    """A subset of the rows of ``design`` = [1, X], with its Gram matrix.

    The log-determinant of that is the ``objective``: that of the subset's covariance, up to a constant.
    """

    def __init__(self, design: Floats, subset: Mask, gram: Floats | None = None) -> None:
        if gram is None:
            rows = design[subset]
            gram = rows.T @ rows
        self.design, self.subset, self.gram = design, subset, gram
        self.factor, free = cholesky(gram)
        self.objective = 2 * float(np.log(np.diag(self.factor)).sum()) if free.all() else -np.inf

    @cached_property
    def leverages(self) -> Floats:
        return squared_lengths(whiten(self.design.copy(), self.factor))

    def concentrated(self) -> "SubsetFit":
        """The fit after one plain concentration step, to the rows nearest to this one."""
        if self.objective == -np.inf:
            return self
        return self._swapped(*self._moves(self.leverages)) or self

    def exchanged(self) -> "SubsetFit":
        """The fit after one exchange step, which goes on where a plain step stalls.

        A row looks nearer once it is inside, so all are ranked as if they were. Such a batch of swaps is
        not certain to help, and is halved until it does.
        """
        if self.objective == -np.inf:
            return self
        leaving, entering = self._moves(as_if_inside(self.leverages, self.subset))
        count = len(leaving)
        while count:
            if better := self._swapped(leaving[:count], entering[:count]):
                return better
            count //= 2
        return self

    def _moves(self, scores: Floats) -> tuple[Indices, Indices]:
        """The rows that leave, worst first, and those that enter, best first."""
        nearest = smallest(scores, int(self.subset.sum()))
        leaving, entering = np.flatnonzero(self.subset & ~nearest), np.flatnonzero(nearest & ~self.subset)
        return leaving[ascending(-scores[leaving])[0]], entering[ascending(scores[entering])[0]]

    def _swapped(self, leaving: Indices, entering: Indices) -> "SubsetFit | None":
        """The fit after these swaps, if they lower the objective."""
        old, new, subset, gram = self.design[leaving], self.design[entering], self.subset.copy(), None
        subset[leaving], subset[entering] = False, True
        if (squared_lengths(old.T) <= _DOMINANT * np.diag(self.gram)).all():
            gram = self.gram + new.T @ new
            gram -= old.T @ old
        fit = SubsetFit(self.design, subset, gram)
        return fit if fit.objective < self.objective - TIE else None


def best_subset(standard: Floats, h: int, pool: Floats, starts: Mask, survivors: tuple[int, ...]) -> Mask:
    """Step the starts within the ``pool``, keeping so many ``survivors`` each time; then on all rows."""
    (n, p), design = standard.shape, _design(pool)
    fits = [SubsetFit(design, start) for start in starts]
    for keep in survivors:
        fits = _leading([fit.concentrated() for fit in fits], keep)
    if len(pool) < n:
        design, estimates = _design(standard), [overall_moments(pool[fit.subset]) for fit in fits]
        fits = [SubsetFit(design, smallest(estimate.distances(standard), h)) for estimate in estimates]
    tolerance = _LEAST_GAIN * max(1, p / _LEAST_GAIN_COLUMNS) ** 3
    return _leading([descend(fit, tolerance) for fit in fits], 1)[0].subset


def descend(fit: SubsetFit, tolerance: float) -> SubsetFit:
    """Take exchange steps until the objective gains less than ``tolerance``."""
    for _ in range(_MOST_STEPS):
        before, fit = fit.objective, fit.exchanged()
        if not before - fit.objective >= tolerance:
            break
    return fit


def _design(standard: Floats) -> Floats:
    return np.column_stack([np.ones(len(standard)), standard])


def _leading(fits: list[SubsetFit], keep: int) -> list[SubsetFit]:
    """The best fits. A subset that only an extreme row makes look singular is the worst."""
    objectives = np.array([fit.objective for fit in fits])
    for i in np.flatnonzero(objectives == -np.inf):
        if not overall_moments(fits[i].design[fits[i].subset, 1:]).singular:
            objectives[i] = np.inf
    return [fits[i] for i in best_distinct(objectives, keep)]
