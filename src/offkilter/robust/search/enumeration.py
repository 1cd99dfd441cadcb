"""The MCD by enumeration of every subset."""

from itertools import combinations, islice
from math import comb
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from offkilter.columns.tables import complete_table
from offkilter.core.arguments import check_count
from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.errors import InputError
from offkilter.core.memory import check_memory
from offkilter.core.wording import argument, text
from offkilter.robust.arguments import check_subset_size
from offkilter.robust.geometry import log_determinants, standardise
from offkilter.robust.ties import ascending

#: The most subsets that enumeration will visit.
MOST_SUBSETS = 2 * 10**9
#: The most that it will visit one by one, when values far out of scale defeat the shortcut.
_MOST_DIRECT = 10**7
#: Subsets in each batch of those; and the side from which ``n`` choose it is astronomical.
_BATCH, _LONGEST_CHOICE = 20_000, 20
#: A pivot of the residual projector has too few digits below this.
_SMALL_PIVOT = 1e-9


class Subsets(NamedTuple):
    """Subsets as rows of a boolean array, best first, with the log-determinants of their covariances."""

    masks: Mask
    log_determinants: Floats


def best_subsets(X: ArrayLike, h: int, keep: int = 10) -> Subsets:
    """The ``keep`` subsets of ``h`` rows with the smallest covariance determinants, by enumeration.

    With H the hat matrix of ``[1, X]``, leaving out the rows D multiplies the determinant of the scatter
    by that of ``(I - H)[D, D]``, up to a constant. Subsets that share rows share most of that work.

    Parameters
    ----------
    X : array-like of shape (n, p)
    h : int
        The size of a subset. More than two thousand million subsets are refused.
    keep : int
        How many to return.

    Returns
    -------
    Subsets
        ``masks`` of shape (keep, n) and ``log_determinants`` (divisor ``h``). Singular subsets come
        first, with ``-inf``.

    See Also
    --------
    MCD : Estimates and flags from the best subset.

    Examples
    --------
    >>> best_subsets([1.0, 2.0, 2.5, 9.0, 30.0], h=3, keep=2).masks.astype(int)
    array([[1, 1, 1, 0, 0],
           [0, 1, 1, 1, 0]])
    """
    values = complete_table(X, "X").values
    check_subset_size(len(values), values.shape[1], h)
    check_count("keep", keep)
    standard, _, scale = standardise(values)
    masks, objectives = enumerate_subsets(standard, h, keep)
    return Subsets(masks, objectives + 2 * np.log(scale).sum())


def count_subsets(n: int, h: int) -> float:
    """``n`` choose ``h``, or infinity where that is astronomical."""
    return comb(n, h) if min(h, n - h) <= _LONGEST_CHOICE else np.inf


def enumerate_subsets(standard: Floats, h: int, keep: int) -> Subsets:
    """``best_subsets`` for data that are checked and standardised."""
    from offkilter.robust.search.minors import smallest_minors  # Other fits are spared the import of numba.

    n = len(standard)
    total = count_subsets(n, h)
    remedy = text("Use ", argument("algorithm", "fast"), ", or a larger subset.")
    if total > MOST_SUBSETS:
        raise InputError(
            f"There are too many subsets of {h} of {n} rows to enumerate; the limit is {MOST_SUBSETS:,}.",
            remedy,
            argument="algorithm",
        )
    keep = int(min(keep, total))
    if h == n:
        return _ranked(standard, np.ones((1, n), bool), 1)
    check_memory(8 * (n - h + 2) * n * n + 8 * keep * standard.size, f"Enumeration on {n:,} rows", remedy)
    basis = np.linalg.qr(np.column_stack([np.ones(n), standard]))[0]
    left_out, smallest_pivots = smallest_minors(np.eye(n) - basis @ basis.T, n - h, keep)
    found = _ranked(standard, _masks(left_out, n), keep)
    # A tiny pivot is either a singular subset or rounding error, which rows far out of scale can cause.
    singular = np.isneginf(found.log_determinants).sum()
    if (smallest_pivots < _SMALL_PIVOT).sum() <= singular:
        return found
    if total > _MOST_DIRECT:
        problem = f"Some rows are too far out of scale to enumerate {total:,} subsets."
        raise InputError(problem, remedy, argument="algorithm")
    return _enumerate_directly(standard, h, keep)


def _masks(left_out: Indices, n: int) -> Mask:
    masks = np.ones((len(left_out), n), bool)
    np.put_along_axis(masks, left_out, False, axis=1)
    return masks


def _ranked(standard: Floats, masks: Mask, keep: int) -> Subsets:
    objectives = log_determinants(standard, masks)
    order = ascending(objectives)[0][:keep]
    return Subsets(masks[order], objectives[order])


def _enumerate_directly(standard: Floats, h: int, keep: int) -> Subsets:
    n = len(standard)
    best = Subsets(np.empty((0, n), bool), np.empty(0))
    choices = combinations(range(n), n - h)
    while batch := list(islice(choices, _BATCH)):
        best = _ranked(standard, np.vstack([best.masks, _masks(np.array(batch), n)]), keep)
    return best
