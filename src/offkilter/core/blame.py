"""Which values to blame for a squared Mahalanobis distance.

Shapley values do not serve here: where columns are strongly correlated, a value that fails to follow its
neighbours can get a negative share, and they the blame.
"""

from collections.abc import Callable

import numpy as np

from offkilter.core.arrays import Floats

#: A value is singled out if correcting it removes this much, over three deviations given the others,
#: or this share of what is left. A row that is odd as a whole has no such value.
_CLEAR_GAIN, _CLEAR_SHARE = 10.0, 0.25
#: More values than a reason names are singled out, lest the share of a fourth fall on innocent ones.
_MOST_SINGLED = 10
#: A value whose precision has shrunk to this share is determined by those corrected; the rest is rounding.
_DETERMINED = 1e-12
#: Rows are taken in blocks of about this many values, since each step keeps a copy of its block.
_BLOCK_VALUES = 100_000


def removable_parts(
    centred: Floats, variances: Floats, diagonal: Floats, solve: Callable[[Floats], Floats]
) -> Floats:
    """Parts of each row's squared distance, none negative.

    One by one, the value whose correction removes most gets that much. What is left is shared among the
    others by their squared standard scores. ``solve`` multiplies rows by the precision matrix, which has
    that ``diagonal``.
    """
    parts, step = np.zeros(centred.shape), _BLOCK_VALUES // max(len(diagonal), 1) + 1
    for start in range(0, len(centred) if len(diagonal) else 0, step):
        rows = centred[start : start + step]
        gains, left = _forward_selection(rows, diagonal, solve)
        weights = np.divide(
            rows**2, variances, out=np.zeros(rows.shape), where=(gains == 0) & (variances > 0)
        )
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        parts[start : start + step] = gains + left[:, None] * weights
    return parts


def parts_under(centred: Floats, variances: Floats, precision: Floats) -> Floats:
    """`removable_parts` under a full precision matrix. A missing value is integrated out, and gets 0.

    >>> covariance = 0.05 * np.eye(3) + 0.95
    >>> parts_under(np.array([[0.0, 2.0, 2.0]]), np.ones(3), np.linalg.inv(covariance)).round(1)
    array([[51.1,  2.1,  2.1]])
    """
    parts, missing = np.zeros(centred.shape), np.isnan(centred)
    for absent in np.unique(missing, axis=0) if missing.any() else missing[:1]:
        cells, cross = np.ix_((missing == absent).all(axis=1), ~absent), precision[np.ix_(absent, ~absent)]
        marginal = precision[np.ix_(~absent, ~absent)] - cross.T @ np.linalg.solve(
            precision[np.ix_(absent, absent)], cross
        )
        parts[cells] = removable_parts(
            centred[cells], variances[~absent], np.diag(marginal), marginal.__rmatmul__
        )
    return parts


def _forward_selection(
    rows: Floats, diagonal: Floats, solve: Callable[[Floats], Floats]
) -> tuple[Floats, Floats]:
    """What each correction removes, and the distance left: per row, a pivoted Cholesky factorisation."""
    each, gradient, precisions = np.arange(len(rows)), solve(rows), np.tile(diagonal, (len(rows), 1))
    parts, left = np.zeros(rows.shape), np.einsum("ij,ij->i", rows, gradient)
    factors: list[Floats] = []
    for _ in range(_MOST_SINGLED):
        free = (parts == 0) & (precisions > _DETERMINED * diagonal)
        gains = np.divide(gradient**2, precisions, out=np.zeros(rows.shape), where=free)
        pivots = each, gains.argmax(axis=1)
        clear = gains[pivots] > np.clip(_CLEAR_SHARE * left, 0, _CLEAR_GAIN)
        if not clear.any():
            break
        picked, root = np.zeros(rows.shape), np.sqrt(np.where(clear, precisions[pivots], np.inf))[:, None]
        picked[pivots] = clear
        factor = (solve(picked) - sum(earlier[pivots][:, None] * earlier for earlier in factors)) / root
        parts, left = parts + picked * gains, left - clear * gains[pivots]
        gradient, precisions = gradient - factor * (gradient[pivots][:, None] / root), precisions - factor**2
        factors.append(factor)
    return parts, np.maximum(left, 0)
