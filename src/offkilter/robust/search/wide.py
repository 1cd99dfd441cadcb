"""Concentration for wide tables, on BLAS, with low-rank updates once few rows move."""

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.robust.geometry import cholesky, overall_moments, squared_lengths, whiten
from offkilter.robust.search.batch import as_if_inside
from offkilter.robust.ties import TIE, ascending, best_distinct, smallest

#: Subtracting rows that hold more than this share of a column's squares would leave mostly rounding error.
_DOMINANT = 0.99
#: Leverages are updated while there are this many columns to a swap; with fewer, it saves little.
_COLUMNS_PER_SWAP = 8
#: A log-determinant that moves by this much, a factor of 1e13, leaves an update too few digits.
_LARGEST_JUMP = 30
#: A descent ends once a step gains less log-determinant than this. Past the given number of columns the
#: bound grows with their cube, as the cost of factorising does.
_LEAST_GAIN, _LEAST_GAIN_COLUMNS = 2e-4, 100
#: A guard only: a descent ends when it stops gaining.
_MOST_STEPS = 100


def best_subset(standard: Floats, h: int, pool: Floats, starts: Mask, survivors: tuple[int, ...]) -> Mask:
    """Step the starts within the ``pool``, keeping so many ``survivors`` each time; then on all rows."""
    (n, p), design = standard.shape, _design(pool)
    descents = [Descent(design, start) for start in starts]
    for keep in survivors:
        for descent in descents:
            descent.concentrate()
        descents = _leading(descents, keep)
    if len(pool) < n:
        design, fits = _design(standard), [overall_moments(pool[descent.subset]) for descent in descents]
        descents = [Descent(design, smallest(fit.distances(standard), h)) for fit in fits]
    for descent in descents:
        descent.converge(_LEAST_GAIN * max(1, p / _LEAST_GAIN_COLUMNS) ** 3, _MOST_STEPS)
    return _leading(descents, 1)[0].subset


def _design(standard: Floats) -> Floats:
    return np.column_stack([np.ones(len(standard)), standard])


def _leading(descents: list["Descent"], keep: int) -> list["Descent"]:
    """The best descents. A subset that only an extreme row makes look singular is the worst."""
    objectives = np.array([descent.objective for descent in descents])
    for i in np.flatnonzero(objectives == -np.inf):
        if not overall_moments(descents[i].design[descents[i].subset, 1:]).singular:
            objectives[i] = np.inf
    return [descents[i] for i in best_distinct(objectives, keep)]


class Descent:
    """A subset of the rows of ``design`` = [1, X], with its Gram matrix and every row's leverage.

    The log-determinant of the Gram matrix is the ``objective``: that of the subset's covariance, up to
    a constant. Leverages are found only when a step needs them.
    """

    def __init__(self, design: Floats, subset: Mask) -> None:
        self.design, self.subset = design, subset.copy()
        rows = design[subset]
        self.gram = rows.T @ rows
        self._factorise()

    def _factorise(self) -> None:
        self.factor, free = cholesky(self.gram)
        self.objective = 2 * float(np.log(np.diag(self.factor)).sum()) if free.all() else -np.inf
        self._leverages: Floats | None = None

    @property
    def leverages(self) -> Floats:
        if self._leverages is None:
            self._leverages = squared_lengths(whiten(self.design.copy(), self.factor))
        return self._leverages

    def concentrate(self) -> None:
        """One plain C-step: take the rows nearest to the subset's own fit."""
        if self.objective > -np.inf:
            nearest = smallest(self.leverages, int(self.subset.sum()))
            self._swap(np.flatnonzero(self.subset & ~nearest), np.flatnonzero(nearest & ~self.subset))

    def converge(self, tolerance: float, most_steps: int) -> None:
        """Step until the objective gains less than ``tolerance``.

        A C-step stalls early in many dimensions, because a row looks nearer once it is inside. So a row
        outside is ranked by the leverage l / (1 + l) that it would have inside. Such a batch of swaps is
        not certain to help, and is halved until it does.
        """
        for _ in range(most_steps):
            if self.objective == -np.inf:
                return
            before = self.objective
            scores = as_if_inside(self.leverages, self.subset)
            nearest = smallest(scores, int(self.subset.sum()))
            leaving, entering = np.flatnonzero(self.subset & ~nearest), np.flatnonzero(nearest & ~self.subset)
            leaving = leaving[ascending(-scores[leaving])[0]]
            entering = entering[ascending(scores[entering])[0]]
            count = len(leaving)
            while count and not self._swap(leaving[:count], entering[:count]):
                count //= 2
            if before - self.objective < tolerance:
                return

    def _swap(self, leaving: Indices, entering: Indices) -> bool:
        """Exchange rows if that lowers the objective."""
        if not len(leaving):
            return False
        old, new = self.design[leaving], self.design[entering]
        subset = self.subset.copy()
        subset[leaving], subset[entering] = False, True
        stable = squared_lengths(old.T) <= _DOMINANT * np.diag(self.gram)
        if stable.all():
            gram = self.gram + new.T @ new
            gram -= old.T @ old
        else:
            rows = self.design[subset]
            gram = rows.T @ rows
        before = dict(vars(self))
        self.gram, self.subset = gram, subset
        self._factorise()
        if not self.objective < before["objective"] - TIE:
            vars(self).update(before)
            return False
        few = _COLUMNS_PER_SWAP * len(leaving) < len(gram)
        if stable.all() and few and abs(self.objective - before["objective"]) < _LARGEST_JUMP:
            self._leverages = self._updated_leverages(before["_leverages"], old, new)
        return True

    def _updated_leverages(self, leverages: Floats, old: Floats, new: Floats) -> Floats:
        """Woodbury's identity, written backwards from the new Gram matrix to the old one."""
        moved = np.vstack([old, new])
        solved = lapack.dpotrs(self.factor, moved.T, lower=True)[0]
        core = moved @ solved + np.diag(np.repeat([1.0, -1.0], len(old)))
        cross = self.design @ solved
        return leverages + np.einsum("ij,ij->i", cross @ linalg.inv(core), cross)
