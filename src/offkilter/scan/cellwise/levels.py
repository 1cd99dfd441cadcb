"""Target encoding: a category with many levels, as each level's median of the column to predict."""

from dataclasses import dataclass

import numpy as np

from offkilter.core.arrays import Floats, Indices
from offkilter.scan.table import Keys

#: A row's median leaves out the fold that its key puts it in, so that the row does not predict itself.
_FOLDS = 8


@dataclass(frozen=True)
class LevelMedians:
    """The cross-fitted median of a target in each level of the column ``source``.

    Where the target is a category's code, that is the code of the majority, if there is one.
    """

    source: int
    medians: Floats

    @classmethod
    def fit(cls, source: int, n_codes: int, values: Floats, target: Floats, keys: Keys) -> "LevelMedians":
        """From the rows that have both a level and a ``target``."""
        rows = np.flatnonzero(~np.isnan(values[:, source] + target))
        rows = rows[np.lexsort([target[rows], values[rows, source]])]
        codes, folds = values[rows, source].astype(np.intp), _folds(keys[rows])
        medians = np.full((n_codes + 1, _FOLDS), np.nan)  # The last row serves a missing level.
        for fold in range(_FOLDS):
            counts = np.bincount(codes[folds != fold], minlength=n_codes + 1)
            middles = (np.cumsum(counts) - (counts + 1) // 2)[counts > 0]
            medians[counts > 0, fold] = target[rows[folds != fold][middles]]
        return cls(source, medians)

    def __call__(self, values: Floats, keys: Keys) -> Floats:
        """The median for each row of ``values``; NaN where its level is missing or has no other row."""
        return self.medians[np.nan_to_num(values[:, self.source], nan=-1).astype(np.intp), _folds(keys)]


def best_medians(n_codes: dict[int, int], values: Floats, target: Floats, keys: Keys) -> LevelMedians | None:
    """The medians by the source in ``n_codes`` that predicts ``target`` best, unless 0 does better.

    0 is a number's median and a category's commonest code. The loss is the absolute error, cut off at 1.
    """

    def loss(medians: LevelMedians | None) -> float:
        predicted = 0 if medians is None else np.nan_to_num(medians(values, keys))
        return float(np.nansum(np.minimum(np.abs(target - predicted), 1)))

    candidates = [LevelMedians.fit(source, n, values, target, keys) for source, n in n_codes.items()]
    return min([None, *candidates], key=loss)


def _folds(keys: Keys) -> Indices:
    """The trees use the low half of a key."""
    return ((keys >> np.uint64(32)) % np.uint64(_FOLDS)).astype(np.intp)
