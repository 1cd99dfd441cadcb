"""Conformal p-values: a statistic's rank among those of trusted observations that were not fitted.

They hold for any distribution if trusted and new observations are exchangeable, on average over the draw
of the trusted ones.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.stats import binom

from offkilter.core.arrays import Floats
from offkilter.core.doubts import TRY_SCANNER
from offkilter.core.errors import DataWarning, warn
from offkilter.core.wording import argument, text

#: Statistics this close count as tied, since one row can round differently in two batches.
_TIED = 1e-9
#: Fitted observations among the trusted ones matter from this share, if chance is this unlikely a cause.
_OVERLAP, _CHANCE = 0.05, 1e-4


def least_trusted(alpha: float) -> int:
    """The fewest trusted observations with which a p-value can reach ``alpha``."""
    return math.ceil(1 / alpha - 1 - _TIED)


@dataclass(frozen=True)
class Calibration:
    """The statistics of the trusted observations, in ascending order and raised by their rounding."""

    scores: Floats

    @classmethod
    def of(cls, statistic: Floats) -> "Calibration":
        """From the statistics as they come; NaN, for an untested observation, is left out."""
        scores = np.sort(statistic[~np.isnan(statistic)])
        return cls(scores * (1 + _TIED * np.sign(scores)))

    def pvalues(self, statistic: Floats) -> Floats:
        """(1 + trusted statistics at least as large) / (1 + their number)."""
        at_least = len(self.scores) - np.searchsorted(self.scores, statistic)
        return np.where(np.isnan(statistic), np.nan, (1 + at_least) / (1 + len(self.scores)))

    def cutoff(self, alpha: float) -> float:
        """The statistic beyond which the p-value is at most ``alpha``."""
        n = len(self.scores)
        reached = int((np.arange(1, n + 1) / (n + 1) <= alpha).sum())
        return float(self.scores[n - reached]) if reached else math.inf

    def warn_if_powerless(self, alpha: float) -> None:
        """Warn if no p-value can reach ``alpha``."""
        if np.isfinite(self.cutoff(alpha)):
            return
        n, least = len(self.scores), least_trusted(alpha)
        end = text(" no p-value can reach ", argument("alpha", alpha), ", so nothing will be flagged.")
        if n < least:
            problem = text(f"With only {n:,} trusted observations to calibrate on,", end)
            remedy = text(f"Calibrate on at least {least:,}, or raise ", argument("alpha"), ".")
        else:
            count = f"{np.isinf(self.scores).sum():,} of {n:,} trusted observations"
            problem, remedy = text(count, " have an infinite statistic, and", end), TRY_SCANNER
        warn(DataWarning(problem, remedy, argument="trusted"))

    def warn_if_too_coarse(self, results: pd.DataFrame, alpha: float) -> None:
        """Warn if observations have the least possible p-value, and the false discovery rate spares them."""
        n, n_tested = len(self.scores), int(results["tested"].sum())
        if spared := int(((results["statistic"] > self.scores[-1]) & ~results["outlier"]).sum()):
            problem = (
                f"The reference is too small for a false discovery rate of {alpha:g} among {n_tested:,}: "
                f"{spared:,} lie beyond all {n:,} trusted observations, and still cannot be flagged."
            )
            least = least_trusted(alpha * spared / n_tested)
            remedy = text(f"Calibrate on at least {least:,}, or test without ", argument("fdr"), ".")
            warn(DataWarning(problem, remedy, argument="trusted"))


def warn_of_overlap(fitted: NDArray[np.uint64], trusted: NDArray[np.uint64]) -> None:
    """Warn if the trusted observations, given as hashes, are largely the fitted ones.

    Discrete data repeat by chance. By Good and Turing's estimate, the share of new observations that equal
    one seen once is the share of the fitted ones that were seen twice.
    """
    keys, counts = np.unique(fitted, return_counts=True)
    shared, chance = (
        int(np.isin(trusted, keys[counts == 1]).sum()),
        2 * (counts == 2).sum() / max(len(fitted), 1),
    )
    if binom.sf(shared - 1, len(trusted), min(chance + _OVERLAP, 1)) < _CHANCE:
        problem = (
            f"{shared:,} of {len(trusted):,} trusted observations were fitted too. A fit lies closer to its "
            "own observations than to new ones, so too many of those may be flagged."
        )
        warn(DataWarning(problem, "Calibrate on observations that were not fitted.", argument="trusted"))
