"""Concentration for wide tables, on BLAS, with low-rank updates once few rows move."""

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.robust.geometry import cholesky, squared_lengths, whiten
from offkilter.robust.ties import TIE, ascending, smallest

#: Subtracting rows that hold more than this share of a column's squares would leave mostly rounding error.
_DOMINANT = 0.99
#: Leverages are updated while there are this many columns to a swap; with fewer, it saves little.
_COLUMNS_PER_SWAP = 8
#: A log-determinant that moves by this much, a factor of 1e13, leaves an update too few digits.
_LARGEST_JUMP = 30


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
            scores = np.where(self.subset, self.leverages, self.leverages / (1 + self.leverages))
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
