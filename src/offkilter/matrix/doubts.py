"""Signs that a sample of matrices is not normal and independent.

Samples are often small, so skewness and trends are also judged over all cells together.
"""

import numpy as np
import pandas as pd
from scipy import stats

from offkilter.columns import screen
from offkilter.core import doubts
from offkilter.core.arrays import Floats, Mask
from offkilter.core.errors import DataWarning, warn_with
from offkilter.core.wording import Notice, argument, labels, name_of, notice, text
from offkilter.matrix.sample import WORDS, MatrixSample
from offkilter.matrix.transform import log_skewed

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
    """The shared doubts about columns, reworded for cells."""
    return [
        notice(said.problem.replace("Column", "Cell", 1), said.remedy, place={"cell": said.place["column"]})
        for said in found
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


def warn_of_ties(data: MatrixSample, subset: Mask, flagged: Mask, alpha: float) -> None:
    """Name the repeated matrices or tied cells that shrink a Kronecker fit to ``subset``."""
    cells = data.cells
    sample = cells.iloc[:: len(cells) // _SAMPLE + 1].to_numpy()
    # A cell that is tied in every subset does not affect the search; its row and column give it a variance.
    varied = (sample == np.median(sample / 2, axis=0) * 2).mean(axis=0) < subset.mean()
    if not varied.any():
        return
    remedy = text("Or raise ", argument("support_fraction"), ", or try ", argument("estimator", "mle"), ".")
    remedy = text() if subset.all() else remedy
    table = data.table.values[:, varied], cells.index, cells.columns[varied]
    found = screen.find_ties(*table, subset=subset, flagged=flagged, alpha=alpha, words=WORDS, remedy=remedy)
    for said in found:
        warn_with(DataWarning, said)


def extreme_matrices(data: MatrixSample, support: Mask) -> list[Notice]:
    """The doubt about matrices that an estimator which is not robust left out of its ``support``."""
    values = data.table.values
    if support.all() or not (cells := screen.out_of_scale(values) & ~support[:, None]).any():
        return []
    table, outcome = (values, data.cells.index, data.table.columns), "The estimates leave such matrices out."
    return [screen.describe_out_of_scale(cells, *table, outcome, words=WORDS)]
