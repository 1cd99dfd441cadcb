"""Rows or columns that are constant, or a combination of others, in a set of matrices."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from offkilter.columns.screen import COLLINEAR, Rule
from offkilter.core.arrays import Floats, Mask
from offkilter.core.errors import DataWarning, ExactFitWarning, InputError, warn
from offkilter.core.wording import argument, label, text
from offkilter.matrix.kronecker.likelihood import LEAST_VARIANCE
from offkilter.matrix.sample import MatrixSample

#: How far a standardised observation may lie from a constraint and still obey it.
TOLERANCE = 1e-5
#: A weight below the first is rounding; the row that is set aside needs the second, to be solved for stably.
_NO_WEIGHT, _PIVOT = 1e-7, 1e-3
#: Looser than the test inside the search, so that whatever that finds singular is singular here.
_REDUNDANT = 10 * COLLINEAR


class Constraint(NamedTuple):
    """``weights`` combines the rows (axis 0) or the columns (axis 2) of each matrix to ``value``.

    The row or column numbered ``redundant`` then follows from the others.
    """

    axis: int
    weights: Floats
    value: Floats
    redundant: int

    def broken_cells(self, sample: Floats) -> Mask:
        """The cells that take part in a violation, in the layout of ``sample``."""
        oriented = sample if self.axis == 0 else sample.T
        broken = np.abs(np.tensordot(self.weights, oriented, 1) - self.value) > TOLERANCE
        cells = (self.weights != 0)[:, None, None] & broken
        return cells if self.axis == 0 else cells.T

    def describe(self, data: MatrixSample) -> tuple[str, Any, str]:
        """Whether a row or a column is redundant, its label, and the reason."""
        kind, names = ("row", data.rows) if self.axis == 0 else ("column", data.columns)
        others = tuple(names[i] for i in np.flatnonzero(self.weights) if i != self.redundant)
        return kind, names[self.redundant], Rule(names[self.redundant], 0, others).reason


@dataclass
class Constraints:
    """The constraints found so far, and the rows and columns that do not follow from them."""

    free_rows: Mask
    free_columns: Mask
    found: list[Constraint]

    @property
    def free_shape(self) -> tuple[int, int]:
        return int(self.free_rows.sum()), int(self.free_columns.sum())

    def free(self, sample: Floats) -> Floats:
        """``sample`` without its redundant rows and columns."""
        return sample[self.free_rows][:, :, self.free_columns] if self.found else sample

    def broken_cells(self, sample: Floats) -> Mask:
        """The cells that take part in a violation of any constraint."""
        broken = np.zeros(sample.shape, dtype=bool)
        for constraint in self.found:
            broken |= constraint.broken_cells(sample)
        return broken

    def obeyed(self, sample: Floats) -> Mask:
        """The observations that obey every constraint."""
        return ~np.asarray(self.broken_cells(sample).any(axis=(0, 2)))

    def add_next(self, sample: Floats) -> bool:
        """Add a further constraint that all of ``sample`` obeys, and say whether there was one."""
        if (constraint := _find_constraint(sample, self.free_rows, self.free_columns)) is None:
            return False
        free = self.free_rows if constraint.axis == 0 else self.free_columns
        if free.sum() == 1:
            problem = f"At least {sample.shape[1]:,} of the matrices are identical, so they have no spread."
            raise InputError(problem, "Remove the copies.", argument="X")
        free[constraint.redundant] = False
        self.found.append(constraint)
        return True

    def report(self, data: MatrixSample, n_obeying: int) -> None:
        """Warn of the constraints: as an exact fit, unless every matrix obeys them."""
        if not self.found:
            return
        described, n = [constraint.describe(data) for constraint in self.found], len(data.matrices)
        rules = "; ".join(f"{kind} {label(name)} {reason}" for kind, name, reason in described)
        place = dict([described[0][:2]])
        if n_obeying == n:
            return warn(DataWarning(f"In every matrix {rules}. It is set aside.", argument="X", place=place))
        problem = f"Exact fit: in {n_obeying:,} of {n:,} matrices {rules}. The others are flagged."
        remedy = text(
            "If such ties are normal, leave that part out or raise ", argument("support_fraction"), "."
        )
        return warn(ExactFitWarning(problem, remedy, argument="X", place=place))


def _find_constraint(sample: Floats, free_rows: Mask, free_columns: Mask) -> Constraint | None:
    """One constraint among the free rows or columns that every observation in ``sample`` obeys."""
    for axis, free, oriented in ((0, free_rows, sample), (2, free_columns, sample.T)):
        mean = oriented.mean(axis=1)
        wide = (oriented - mean[:, None])[free].reshape(free.sum(), -1)
        spread = np.sqrt((wide**2).mean(axis=1))
        if spread.min() ** 2 < LEAST_VARIANCE:
            combination = 1.0 * (np.arange(len(spread)) == spread.argmin())
        else:
            scaled = wide / spread[:, None]
            values, vectors = np.linalg.eigh(scaled @ scaled.T / scaled.shape[1])
            if values[0] >= _REDUNDANT:
                continue
            combination = np.where(np.abs(vectors[:, 0]) > _NO_WEIGHT, vectors[:, 0], 0) / spread
        weights = np.zeros(len(free))
        weights[free] = combination / np.abs(combination).max()
        return Constraint(axis, weights, weights @ mean, int(np.flatnonzero(np.abs(weights) > _PIVOT)[-1]))
    return None
