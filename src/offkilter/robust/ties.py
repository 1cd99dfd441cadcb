"""Orders and choices in which a rule decides between values that agree up to rounding.

The last digits of a result depend on the processor and the BLAS. A search that compared them would take
another path on another machine, so values that close count as equal, and the earlier one wins.
"""

import numpy as np

from offkilter.columns.screen import LAST_BITS
from offkilter.core.arrays import Floats, Indices, Mask

#: Computed values agree within this share, which allows for a condition number of a million.
TIE = 1e-9
#: Data agree within this share of their column's spread, which allows for sums of many terms.
_SAME_DATUM = 1e-11
#: A ramp of this share along a diagonal parts repeated eigenvalues by far more than rounding does.
_RAMP = 1e-5
_LARGEST = float(np.finfo(float).max)


def smallest(scores: Floats, count: int) -> Mask:
    """Mark the ``count`` smallest scores along the last axis; earlier ones win ties.

    >>> smallest(np.array([0.1 + 0.2, 0.3, 0.0]), 2)
    array([ True, False,  True])
    """
    limit = _order_statistic(scores, count - 1)
    margin = TIE * np.minimum(np.abs(limit), _LARGEST)
    within = scores <= limit + margin
    if np.count_nonzero(within) == count * limit.size:
        return within
    below = scores < limit - margin
    tied = within & ~below
    return below | (tied & (tied.cumsum(axis=-1) <= count - below.sum(axis=-1, keepdims=True)))


def _order_statistic(values: Floats, rank: int) -> Floats:
    """The value of zero-based ``rank`` along the last axis, which is kept."""
    return np.partition(values, rank)[..., rank, None]


def first_least(values: Floats) -> Indices:
    """The first position along the last axis that ties with the least value."""
    least = values.min(axis=-1, keepdims=True)
    return np.argmax(values <= least + TIE * np.minimum(np.abs(least), _LARGEST), axis=-1)


def ascending(logarithms: Floats) -> tuple[Indices, Mask]:
    """The order of a vector, with earlier values first among ties; and in it, the first of each tie."""
    order = np.argsort(logarithms)
    ordered, first = logarithms[order], np.ones(len(order), bool)
    first[1:] = ordered[1:] > ordered[:-1] + TIE
    return order if first.all() else order[np.lexsort((order, first.cumsum()))], first


def best_distinct(logarithms: Floats, keep: int) -> Indices:
    """The positions of the ``keep`` least values, least first. Of those that tie, only the first counts."""
    order, first = ascending(logarithms)
    return order[first][:keep]


def principal_axes(symmetric: Floats) -> Floats:
    """The eigenvectors of one or many matrices, as columns, also fixed where eigenvalues repeat."""
    p = symmetric.shape[-1]
    size = np.abs(np.diagonal(symmetric, axis1=-2, axis2=-1)).min(axis=-1) + TIE
    return np.linalg.eigh(symmetric + size[..., None, None] * np.diag(_RAMP * np.arange(p) / p))[1]


def midranks(columns: Floats) -> Floats:
    """The ranks from 1 within each row of ``columns``. Tied values share the mean of theirs.

    >>> midranks(np.array([[0.3, 2.0, 0.1 + 0.2, -1.0]]))
    array([[2.5, 4. , 2.5, 1. ]])
    """
    order, n = np.argsort(columns, axis=1), columns.shape[1]
    each = np.arange(len(columns))[:, None]
    ordered = columns[each, order]
    rises = _rises(ordered, _resolution(ordered))
    ranks = np.empty(columns.shape)
    ranks[each, order] = np.arange(1.0, n + 1)
    for row in np.flatnonzero(~rises.all(axis=1)):
        ends = np.flatnonzero(np.r_[True, rises[row], True])
        ranks[row, order[row]] = np.repeat((ends[:-1] + ends[1:] + 1) / 2, np.diff(ends))
    return ranks


def canonical_order(values: Floats) -> Indices:
    """The lexicographic order of the rows, which depends neither on their order nor on their units."""
    leading = np.ascontiguousarray(values[:, 0])
    order = _argsort(leading)
    ordered = leading[order]
    first = np.ones(len(order) + 1, bool)  # Where a run of rows begins that have tied so far.
    first[1:-1] = _rises(ordered, _resolution(ordered))
    for column in values.T[1:]:
        tied = np.flatnonzero(~(first[:-1] & first[1:]))
        if not len(tied):
            return order
        rows = order[tied]
        order[tied] = rows = rows[np.lexsort((column[rows], first[tied].cumsum()))]
        first[tied[1:]] |= _rises(column[rows], _resolution(column, is_sorted=False))
    tied = np.flatnonzero(~(first[:-1] & first[1:]))
    order[tied] = order[tied][np.lexsort((*values[order[tied]].T, first[tied].cumsum()))]
    return order


def _argsort(values: Floats) -> Indices:
    """A stable sort's order. Sorting is far quicker, so each position rides in its value's last bits."""
    positions, bits = np.arange(len(values)), (values + 0.0).view(np.int64)
    keys = bits ^ (bits >> 63 & np.iinfo(np.int64).max)  # Integers in the order of the floats.
    last_bits = (1 << len(values).bit_length()) - 1
    keys &= ~last_bits
    keys |= positions
    keys.sort()
    order = keys & last_bits
    return order[np.argsort(values[order], kind="stable")]  # Few are left out of order.


def _resolution(values: Floats, is_sorted: bool = True) -> Floats:
    """The least difference that counts, from the quartiles."""
    n = values.shape[-1]
    low, high = (
        values[..., k, None] if is_sorted else _order_statistic(values, k) for k in (n // 4, 3 * n // 4)
    )
    return _SAME_DATUM * high - _SAME_DATUM * low


def _rises(values: Floats, resolution: Floats) -> Mask:
    """Whether each value after the first is above the one before, beyond rounding."""
    later = values[..., 1:]
    with np.errstate(over="ignore"):
        return later - values[..., :-1] > resolution + LAST_BITS * np.abs(later)
