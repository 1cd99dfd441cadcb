"""A distribution for squared distances with unknown degrees of freedom, fitted to the distances themselves.

A regularised distance of normal data is a weighted sum of chi-squares. That is close to a shifted gamma
variable with the same skewness (Pearson), whose cube root is nearly normal (Wilson and Hilferty). The weights
give the shift; the root's mean and spread are estimated from the distances that are not outlying.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from offkilter.core.arrays import Floats

#: Roots more than this many spreads above the mean are left out of the estimates: 1% of clean ones.
_CUT = 2.326
#: Roots this many median deviations below the median are left out too. They belong to rows that nearly
#: repeat another, and would widen the distribution until nothing is flagged.
_INLIER = 8
#: The set of roots that are kept settles in a few rounds; this bounds a cycle.
_MOST_ROUNDS = 20
#: The trimmed spread is about as precise as that of this share of an untrimmed sample.
_EFFICIENCY = 0.5
#: The spread is at least this share of the mean, so that rounding flags none of many equal distances.
_LEAST_SPREAD = 1e-6


@dataclass(frozen=True)
class CubeRootT:
    """The cube root of a squared distance less ``floor`` is ``centre + spread * t`` on ``dof`` degrees."""

    floor: float
    centre: float
    spread: float
    dof: float

    @classmethod
    def fitted(cls, distances: Floats, weights: Floats) -> "CubeRootT":
        """From squared distances, of which many may be outlying, and the weights of their chi-squares."""
        roots = np.cbrt(distances)
        deviations = roots - np.median(roots)
        if (unit := np.median(np.abs(deviations))) > _LEAST_SPREAD * np.median(roots):
            distances = distances[deviations >= -_INLIER * unit]
        sums = [float((weights**power).sum()) for power in (1, 2, 3)]
        floor = np.median(distances) * (1 - sums[1] ** 2 / (sums[0] * sums[2])) if sums[2] else 0.0
        floor = float(min(floor, distances.min()))
        roots = np.sort(np.cbrt(distances - floor))
        centre = np.median(roots)
        spread = np.median(np.abs(roots - centre)) / special.ndtri(0.75)
        shift = np.exp(-(_CUT**2) / 2) / np.sqrt(2 * np.pi) / special.ndtr(_CUT)  # Of a normal cut there.
        size = 0
        for _ in range(_MOST_ROUNDS):
            if size == (size := max(int(roots.searchsorted(centre + _CUT * spread, "right")), 2)):
                break
            spread = roots[:size].std(ddof=1) / np.sqrt(1 - shift * (_CUT + shift))
            centre = roots[:size].mean() + shift * spread
        spread = max(spread * np.sqrt(1 + 1 / size), _LEAST_SPREAD * centre, np.finfo(float).tiny)
        return cls(floor, float(centre), float(spread), _EFFICIENCY * size)

    def sf(self, squared_distance: ArrayLike) -> Any:
        """The p-value of a squared distance."""
        with np.errstate(over="ignore"):
            return special.stdtr(
                self.dof, (self.centre - np.cbrt(np.subtract(squared_distance, self.floor))) / self.spread
            )

    def isf(self, alpha: ArrayLike) -> Any:
        """The squared distance whose p-value is ``alpha``."""
        return self.floor + np.maximum(self.centre - self.spread * special.stdtrit(self.dof, alpha), 0) ** 3
