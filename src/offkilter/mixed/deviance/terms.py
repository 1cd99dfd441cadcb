"""The terms of the deviance, one for each row and variable."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from offkilter.core.arrays import Floats, Indices

_ABSENT = np.empty(0)


class Status(IntEnum):
    """How a continuous variable entered a row's deviance."""

    REGULAR = 0
    SMALL_CELL = 1
    ON_EXACT_FIT = 2
    OFF_EXACT_FIT = 3
    COLLINEAR = 4
    OFF_COLLINEAR = 5
    MISSING = 6
    EXTREME = 7


LEFT_OUT = (Status.SMALL_CELL, Status.ON_EXACT_FIT, Status.OFF_COLLINEAR)


class Terms(NamedTuple):
    """By row and by variable in the perfect numbering: the share of the deviance, and its `Status`.

    Detailed terms also hold the ``expected`` value or level code (NaN if there is none), and for each
    continuous variable its normal ``score`` and its ``studentized`` residual on ``df`` degrees of freedom.
    A part that does not apply is empty. The terms of one variable have no second axis.
    """

    deviance: Floats
    status: np.ndarray = _ABSENT
    expected: Floats = _ABSENT
    score: Floats = _ABSENT
    studentized: Floats = _ABSENT
    df: Floats = _ABSENT

    @classmethod
    def blank(cls, n_rows: int, n_variables: int, detailed: bool) -> "Terms":
        shape, details = (n_rows, n_variables), (n_rows, n_variables * detailed)
        status = np.full(shape, Status.REGULAR, dtype=np.int8, order="F")
        expected, studentized, df = np.full((3, *details), np.nan)
        return cls(np.zeros(shape, order="F"), status, expected, np.zeros(details), studentized, df)

    def rows(self, chosen: Indices) -> "Terms":
        return Terms(*(part[chosen] if part.size else part for part in self))

    def put(self, place: Any, other: "Terms") -> None:
        """Write ``other`` into a part of these terms, with its details if both have them."""
        for mine, theirs in zip(self, other, strict=True):
            if mine.size and theirs.size:
                mine[place] = theirs

    @property
    def total(self) -> Floats:
        """Each row's deviance, summed by column so that it is the same alone and among other rows."""
        return sum(self.deviance.T, np.zeros(len(self.deviance)))

    @property
    def n_left_out(self) -> Floats:
        return np.isin(self.status, LEFT_OUT).sum(axis=1, dtype=float)
