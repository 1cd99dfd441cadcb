"""Signs that a sample of matrices is not normal and independent.

Samples are often small, so skewness and trends are also judged over all cells together.
"""

import numpy as np
import pandas as pd
from scipy import stats

from offkilter.core import doubts
from offkilter.core.arrays import Floats, Mask
from offkilter.core.wording import Notice, argument, label, labels, name_of, notice, text
from offkilter.matrix.sample import WORDS, MatrixSample
from offkilter.matrix.transform import log_skewed
from offkilter.robust.irregular import warn_of_ties

#: With fewer matrices, chance alone makes them look skewed or trending.
_FEWEST = 15
#: Cells whose mean skewness is this large have their tails flagged; log-normal ones with sigma 0.4 do.
_SKEWED = 0.2
#: The cells' mean rank correlation with the matrix before, from which matrices are not independent.
_TREND = 0.4
#: One cell's has a standard error of 1 / sqrt(n), and the mean's is no larger. This many rule out chance.
_TREND_ERRORS = 3.0
#: The shared doubts look at no more than this many cells, evenly spaced, since each takes a millisecond.
_MOST_CELLS = 500
#: Ties are counted in about this many evenly spaced matrices, which fixes their share to a per cent.
_SAMPLE = 2000

_DIFFERENCES = "Try the changes from one matrix to the next, or remove the trend."
_RANKING = "Trust the order of the flags more than their p-values."


def matrix_doubts(data: MatrixSample, results: pd.DataFrame, alpha: float, transformed: bool) -> list[Notice]:
    """All doubts about ``data``, which is on the scale of the fit."""
    step = -(-data.table.values.shape[1] // _MOST_CELLS)
    cells = data.cells.iloc[:, ::step]
    remedy = _RANKING if transformed else doubts.TRY_TRANSFORM
    found = _trend(cells.to_numpy()) or _of_cells(doubts.trending_columns(cells, _DIFFERENCES, "matrices"))
    found += ([] if transformed else _skew(data)) or _of_cells(doubts.skewed_columns(cells, remedy))
    found += _of_cells(doubts.tied_columns(cells, _RANKING))
    return found + doubts.many_flags(results, alpha, _RANKING if found else remedy)


def _of_cells(found: list[Notice]) -> list[Notice]:
    return [
        notice(
            doubt.problem.replace("Column", "Cell", 1), doubt.remedy, place={"cell": doubt.place["column"]}
        )
        for doubt in found
    ]


def _trend(values: Floats) -> list[Notice]:
    ranks = stats.rankdata(values[:, values.min(axis=0) < values.max(axis=0)], axis=0)
    if len(ranks) < _FEWEST:
        return []
    persistence = np.mean(1 - (np.diff(ranks, axis=0) ** 2).mean(axis=0) / (2 * ranks.var(axis=0, ddof=1)))
    if persistence <= max(_TREND, _TREND_ERRORS / np.sqrt(len(ranks))):
        return []
    problem = (
        f"The matrices drift: each is like the one before (rank correlation {persistence:.2f}), but they are "
        "taken to be independent. Whole stretches of a trend get flagged."
    )
    return [notice(problem, _DIFFERENCES)]


def _skew(data: MatrixSample) -> list[Notice]:
    skewed, skewness = log_skewed(data.matrices)
    if len(data.matrices) < _FEWEST or not skewed.any() or skewness[skewed].mean() < _SKEWED:
        return []
    rows, columns = data.rows[skewed.all(axis=1)], data.columns[skewed.all(axis=0)]
    kind, names = ("row", rows) if len(rows) else ("column", columns)
    where = "" if skewed.all() else f" of {kind} {labels(map(name_of, names))}"
    problem = f"The cells{where} are skewed, so their long tails are flagged."
    return [notice(problem, doubts.TRY_TRANSFORM, place={} if skewed.all() else {kind: names[0]})]


def warn_of_shrinkage(data: MatrixSample, subset: Mask, flagged: Mask, alpha: float) -> None:
    """Name the copies or ties that the matrix MCD's ``subset`` has gathered, if they cause many flags."""
    cells = data.cells
    sample = cells.iloc[:: len(cells) // _SAMPLE + 1].to_numpy()
    # A cell that is tied in any subset does not steer the search, and its row and column lend it a variance.
    steering = (sample == np.median(sample / 2, axis=0) * 2).mean(axis=0) < subset.mean()
    if steering.any():
        remedy = text("Or try ", argument("estimator", "mle"), ", which picks no subset.")
        values, names = data.table.values[:, steering], cells.columns[steering]
        warn_of_ties(values, subset, flagged, alpha, cells.index, names, words=WORDS, remedy=remedy)


def extreme_matrices(left_out: pd.Index) -> list[Notice]:
    """The doubt about matrices that an estimator which is not robust had to leave out."""
    if left_out.empty:
        return []
    which = (
        f"Matrix {label(left_out[0])} holds" if len(left_out) == 1 else f"Matrices {labels(left_out)} hold"
    )
    problem = f"{which} values so large that no covariance can include them, so the estimates do not."
    remedy = text(
        "If they stand for missing values, set them to NaN and pass ", argument("missing", "drop"), "."
    )
    return [notice(problem, remedy, place={"observation": left_out[0]})]
