"""The last steps of least trimmed squares: concentration and single swaps, until neither helps.

These are many short steps on few subsets, so they are compiled. ``columns`` holds one variable to a row,
and the response last.
"""

import numpy as np

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.compilation import compiled
from offkilter.robust.geometry import SINGULAR
from offkilter.robust.kernels import keep_smallest, select
from offkilter.robust.search.batch import ALONE, NO_RESIDUAL
from offkilter.robust.ties import TIE

#: Swaps are sought among this many rows on each side of a subset's edge.
_SWAP_CANDIDATES = 24
_VECTORISE = {"reassoc", "contract", "nsz"}


@compiled(fastmath=_VECTORISE)
def _factor(columns: Floats, subset: Mask, rows: Indices, block: Floats, factor: Floats) -> None:
    """Put the lower Cholesky factor of the subset's Gram matrix in ``factor``."""
    q, n = columns.shape
    size = 0
    for i in range(n):
        rows[np.uint64(size)] = i
        size += subset[i]
    for j in range(q):
        for i in range(size):
            block[j, i] = columns[j, np.uint64(rows[i])]
        for k in range(j + 1):
            product = 0.0
            for i in range(size):
                product += block[j, i] * block[k, i]
            left = product
            for m in range(k):
                left -= factor[j, m] * factor[k, m]
            if k < j:
                factor[j, k] = left / factor[k, k]
            else:  # Infinity gives a dependent variable no weight in later solves.
                factor[j, j] = np.sqrt(left) if left > SINGULAR * product else np.inf


@compiled(fastmath=_VECTORISE)
def _squared_residuals(columns: Floats, factor: Floats, coef: Floats, scores: Floats) -> None:
    """Each observation's squared residual from the subset's least squares fit."""
    q, n = columns.shape
    for i in range(n):
        scores[i] = columns[q - 1, i]
    for j in range(q - 2, -1, -1):
        total = factor[q - 1, j]
        for k in range(j + 1, q - 1):
            total -= factor[k, j] * coef[k]
        total /= factor[j, j]
        coef[j] = total
        for i in range(n):
            scores[i] -= total * columns[j, i]
    for i in range(n):
        scores[i] *= scores[i]


@compiled(fastmath=_VECTORISE)
def _swap(columns: Floats, factor: Floats, scores: Floats, h: int, work: Floats, subset: Mask) -> bool:
    """Make the best swap of two rows near the subset's edge, if one lowers the residual sum of squares.

    That sum is the ratio of two Gram determinants, each of which changes as in `batch.Design.swapped`.
    """
    q, n = columns.shape
    for i in range(n):
        work[i] = scores[i]
    low = select(work, n, max(h - _SWAP_CANDIDATES, 0)) * (1 - TIE)
    high = select(work, n, min(h + _SWAP_CANDIDATES, n) - 1) * (1 + TIE)
    rows = np.empty(4 * _SWAP_CANDIDATES, np.intp)
    white, own, count = np.empty((len(rows), q)), np.zeros(len(rows)), 0
    for i in range(n):
        if low <= scores[i] <= high and count < len(rows):
            for j in range(q):
                total = columns[j, i]
                for k in range(j):
                    total -= factor[j, k] * white[count, k]
                white[count, j] = total / factor[j, j]
            for j in range(q - 1):
                own[count] += white[count, j] * white[count, j]
            rows[count] = i
            count += 1
    best, leaving, entering = 1.0, -1, -1
    for a in range(count):
        for b in range(count if subset[rows[a]] else 0):
            if not subset[rows[b]]:
                cross, u, v = 0.0, white[a, q - 1], white[b, q - 1]
                for j in range(q - 1):
                    cross += white[a, j] * white[b, j]
                design = (1.0 - own[a]) * (1.0 + own[b]) + cross * cross
                whole = (1.0 - own[a] - u * u) * (1.0 + own[b] + v * v) + (cross + u * v) ** 2
                if design > ALONE and whole < (best - TIE) * design:
                    best, leaving, entering = whole / design, rows[a], rows[b]
    if leaving >= 0:
        subset[leaving], subset[entering] = False, True
    return leaving >= 0


@compiled
def polish(columns: Floats, subsets: Mask, h: int, most_steps: int) -> Floats:
    """Take each row of ``subsets`` to a local minimum in place; return the logarithms of the objectives."""
    q, n = columns.shape
    objectives = np.empty(len(subsets))
    factor, block, coef = np.empty((q, q)), np.empty((q, n)), np.empty(q)
    scores, work, rows = np.empty(n), np.empty(n), np.empty(n + 1, np.intp)
    for start in range(len(subsets)):
        subset, objectives[start] = subsets[start], np.inf
        for _ in range(most_steps):
            _factor(columns, subset, rows, block, factor)
            _squared_residuals(columns, factor, coef, scores)
            moved, total = keep_smallest(scores, h, work, subset), NO_RESIDUAL * n
            for i in range(n):
                total += scores[i] if subset[i] else 0.0
            previous, objectives[start] = objectives[start], np.log(total)
            if not objectives[start] < previous - TIE and moved:
                break
            if not (moved or _swap(columns, factor, scores, h, work, subset)):
                break
    return objectives
