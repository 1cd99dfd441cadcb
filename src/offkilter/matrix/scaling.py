"""Robust centres and scales of the cells."""

from typing import NamedTuple

import numpy as np

from offkilter.core.arrays import Floats
from offkilter.robust.geometry import to_standard

#: Where some cells never vary, row and column scales are fitted in turn, which converges in this many passes.
_PASSES = 50


def cell_spreads(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Each cell's median, its median deviation, and the median of those that are not zero (else zero)."""
    with np.errstate(over="ignore"):
        centre = np.median(values, axis=0)
        deviations = np.abs(values - centre)
    deviations.sort(axis=0)
    n, zeros = len(values), (deviations == 0).sum(axis=0)
    untied = np.take_along_axis(deviations, ((zeros + n - 1) // 2)[None], axis=0)[0]
    return centre, deviations[(n - 1) // 2] / 2 + deviations[n // 2] / 2, untied


class SeparableScaling(NamedTuple):
    """The cells' medians, and row and column scales whose products approximate their median deviations."""

    centre: Floats
    rows: Floats
    columns: Floats

    @classmethod
    def fit(cls, matrices: Floats) -> "SeparableScaling":
        centre, spread, untied = cell_spreads(matrices)
        # A cell that is mostly tied says little about scale, so it counts only where no other cell does.
        covered = np.outer((spread > 0).any(axis=1), (spread > 0).any(axis=0))
        return cls(centre, *separable_scales(np.where(covered, spread, untied)))

    def standardise(self, matrices: Floats) -> Floats:
        """The scaled matrices, in the layout (rows, observations, columns) of the Kronecker estimators."""
        scaled = to_standard(matrices, self.centre, np.outer(self.rows, self.columns))
        return np.ascontiguousarray(scaled.transpose(1, 0, 2))


def separable_scales(spread: Floats) -> tuple[Floats, Floats]:
    """Row and column scales whose products approximate a matrix of spreads, where those are not zero."""
    varies = spread > 0
    logs = np.log(np.where(varies, spread, 1))
    row, column = np.zeros(len(logs)), np.zeros(logs.shape[1])
    for _ in range(1 if varies.all() else _PASSES):
        row = ((logs - column) * varies).sum(axis=1) / np.maximum(varies.sum(axis=1), 1)
        column = ((logs - row[:, None]) * varies).sum(axis=0) / np.maximum(varies.sum(axis=0), 1)
    return np.exp(row), np.exp(column)
