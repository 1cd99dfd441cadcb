"""Linear algebra on tables: a canonical row order, standard units, whitening and linear dependence."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from offkilter.columns.screen import OUT_OF_SCALE
from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.robust.ties import LAST_BITS, order_statistics
from offkilter.robust.ties import canonical_order as canonical_order
from offkilter.robust.ties import smallest as smallest

#: A variable is taken to depend on the earlier ones when they leave less than this share of its squares.
SINGULAR = 1e-13
#: A standardised row is extreme beyond this mean square, a hundred deviations: it drowns the others' digits.
EXTREME = 1e4
#: Below this many multiplications in a covariance, a second BLAS thread costs more than it gains.
SMALL_WORK = 2e9
#: A standardised column with a smaller coefficient takes no part in a linear relation.
NO_PART = 1e-6
#: Standardised values are cut here, so that their squares can be summed without overflow.
_FARTHEST = 1e100
#: Up to this many columns, numpy is quicker along a column than along a row.
_SHORT_ROW = 32
#: The mean of this many rows is close enough to sum squares about.
_ORIGIN_ROWS = 200
#: Just under the largest block that glibc adapts to.
_HEAP_BYTES = 31 * 2**20
#: Moments are updated rather than found anew while fewer than this share of the rows change.
_MOST_CHANGED = 0.25
#: See `blocks`.
_BLOCK_CELLS, _FEWEST_BLOCK_ROWS = 40_000, 2048


def blocks(n: int, p: int, fewest: int = _FEWEST_BLOCK_ROWS) -> list[slice]:
    """Runs of the ``n`` rows that fit in a processor's cache, and are long enough for BLAS at any width."""
    step = max(_BLOCK_CELLS // max(p, 1), fewest)
    return [slice(start, start + step) for start in range(0, n, step)]


def inverse_order(order: Indices) -> Indices:
    """The permutation that undoes ``order``."""
    back = np.empty_like(order)
    back[order] = np.arange(len(order))
    return back


def to_standard(values: Floats, location: Floats, scale: Floats) -> Floats:
    """New rows in the units that ``standardise`` chose."""
    with np.errstate(over="ignore"):
        standard = values - location
        standard /= scale
    return standard.clip(-_FARTHEST, _FARTHEST, out=standard)


def medians(samples: Floats) -> Floats:
    """Medians along the last axis."""
    n = samples.shape[-1]
    middle = order_statistics(samples, (n - 1) // 2, n // 2)
    return middle[..., 0] / 2 + middle[..., -1] / 2


def standardise(
    values: Floats, centre: bool = True, order: Indices | None = None
) -> tuple[Floats, Floats, Floats]:
    """Columns less their medians, over their median absolute deviations; then those two.

    Where most of a column is tied, the other values give its scale. A constant column keeps scale 1.
    With ``order``, the result has the rows in that order.
    """
    keep_heap()
    columns = transposed(values, order=order)
    location, scale = np.zeros((2, len(columns)))
    with np.errstate(over="ignore"):
        for part in blocks(len(columns), len(values), fewest=1):
            if centre:
                location[part] = medians(columns[part])
                columns[part] -= location[part, None]
            scale[part] = medians(np.abs(columns[part]))
        noise = LAST_BITS * np.abs(location)
        for j in np.flatnonzero(scale <= noise):
            varies = np.abs(columns[j]) > noise[j]
            scale[j] = medians(np.abs(columns[j, varies])) if varies.any() else 1.0
            columns[j, ~varies] = 0.0
        standard = np.empty(values.shape)
        for part in blocks(*values.shape):
            standard[part] = (columns[:, part] / scale[:, None]).T
            standard[part].clip(-_FARTHEST, _FARTHEST, out=standard[part])
    return standard, location, scale


def keep_heap() -> None:
    """Have the allocator reuse the memory of short-lived arrays.

    glibc gives free memory back to the system beyond twice the largest block yet freed, and the page faults
    of taking it again can cost a quarter of a fit. This block is never touched, so it costs nothing.
    """
    np.empty(_HEAP_BYTES, np.uint8)


def transposed(rows: Floats, out: Floats | None = None, order: Indices | None = None) -> Floats:
    """A copy with one column to a row."""
    out = np.empty(rows.shape[::-1]) if out is None else out
    for part in blocks(*rows.shape):
        out[:, part] = (rows[part] if order is None else rows.take(order[part], axis=0)).T
    return out


def out_of_scale(standard: Floats) -> Mask:
    """The rows that hold a value such as the 9.97e36 with which some formats mark a missing value."""
    if not standard.size or max(standard.max(), -standard.min()) <= OUT_OF_SCALE:
        return np.zeros(len(standard), bool)
    return np.asarray(((standard > OUT_OF_SCALE) | (standard < -OUT_OF_SCALE)).any(axis=1))


def squared_lengths(rows: Floats) -> Floats:
    """The sum of squares of each row."""
    return np.einsum("ij,ij->i", rows, rows)


def correlation(covariance: Floats) -> Floats:
    """The correlation matrix of a covariance matrix; NaN where a variance is zero."""
    deviations = np.sqrt(covariance.diagonal())
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(covariance / deviations / deviations[:, None])


def cholesky(gram: Floats) -> tuple[Floats, Mask]:
    """The lower Cholesky factor of the columns that do not depend on earlier ones, and which they are."""
    if not len(gram):
        return gram, np.zeros(0, bool)
    factor, failed = lapack.dpotrf(gram, lower=True)
    # Looser than the test inside the search, so that whatever that finds singular is singular here.
    floor = 10 * SINGULAR * gram.diagonal()
    if not failed and (free := factor.diagonal() ** 2 > floor).all():
        return factor, free
    factor, free = np.zeros_like(gram), np.zeros(len(gram), bool)
    for j in range(len(gram)):
        column = gram[j:, j] - factor[j:, :j] @ factor[j, :j]
        free[j] = column[0] > floor[j]
        if free[j]:
            factor[j:, j] = column / np.sqrt(column[0])
    return factor[np.ix_(free, free)], free


def whiten(rows: Floats, factor: Floats) -> Floats:
    """``rows`` times the inverse transpose of a lower triangular factor. It may overwrite ``rows``."""
    if not len(factor) or not len(rows):
        return rows
    inverse = lapack.dtrtri(factor, lower=True)[0]
    return blas.dtrmm(1.0, inverse, rows.T, lower=True, overwrite_b=True).T


@dataclass(frozen=True)
class Moments:
    """The mean and covariance (divisor ``size``) of some rows, factored over the ``free`` columns."""

    size: int
    mean: Floats
    covariance: Floats
    factor: Floats
    free: Mask

    @property
    def singular(self) -> bool:
        return not self.free.all()

    @property
    def log_determinant(self) -> float:
        return -np.inf if self.singular else 2 * float(np.log(np.diag(self.factor)).sum())

    def whitened(self, rows: Floats) -> Floats:
        """Coordinates in which the free columns have mean zero and unit covariance."""
        centred = rows - self.mean
        return whiten(centred[:, self.free] if self.singular else centred, self.factor)

    def distances(self, rows: Floats) -> Floats:
        """Squared Mahalanobis distances in the free columns."""
        if self.singular or not 0 < len(self.mean) <= _SHORT_ROW:
            return squared_lengths(self.whitened(rows))
        inverse, distances = lapack.dtrtri(self.factor, lower=True)[0], np.empty(len(rows))
        centre = (inverse @ self.mean)[:, None]
        for part in blocks(*rows.shape):
            white = inverse @ rows[part].T
            white -= centre
            np.einsum("jn,jn->n", white, white, out=distances[part])
        return distances

    def solve(self, right: Floats) -> Floats:
        """The inverse covariance of the free columns, times ``right``."""
        return lapack.dpotrs(self.factor, right, lower=True)[0]

    def relations(self) -> Floats:
        """One row ``a`` for each dependent column, such that ``a @ (x - mean) = 0`` on these rows."""
        relations = np.eye(len(self.free))[~self.free]
        if self.free.any() and self.singular:
            cross = self.covariance[np.ix_(self.free, ~self.free)]
            relations[:, self.free] = -self.solve(cross).T
        return relations


def moments(rows: Floats, weights: Floats | None = None) -> Moments:
    """The moments of standardised rows."""
    origin = rows[0]
    centred = rows - origin  # A constant column becomes exactly zero.
    shift = np.ones(len(rows)) @ centred / len(rows) if weights is None else weights @ centred / weights.sum()
    centred -= shift
    if weights is not None:
        centred *= np.sqrt(weights)[:, None]
    covariance = centred.T @ centred
    covariance /= len(rows)
    return Moments(len(rows), origin + shift, covariance, *cholesky(covariance))


def subset_moments(rows: Floats, subset: Mask) -> Moments:
    """``moments(rows[subset])``, in one pass and without a copy of a long table."""
    if len(parts := blocks(*rows.shape)) == 1 or not 0 < rows.shape[1] <= _SHORT_ROW:
        return moments(rows.compress(subset, axis=0))
    members = np.flatnonzero(subset)
    sample = rows[members[:: len(members) // _ORIGIN_ROWS + 1]]
    origin = sample[0] + (sample - sample[0]).mean(axis=0)  # Near the mean, and exact in a constant column.
    size, sums, squares = len(members), np.zeros(len(origin)), np.zeros((len(origin), len(origin)))
    origins, ones = np.tile(origin, (parts[0].stop, 1)), np.ones(parts[0].stop)
    for part in blocks(size, rows.shape[1]):
        centred = rows.take(members[part], axis=0)
        centred -= origins[: len(centred)]
        sums += ones[: len(centred)] @ centred
        squares += centred.T @ centred
    covariance = squares / size - np.outer(sums / size, sums / size)
    return Moments(size, origin + sums / size, covariance, *cholesky(covariance))


def changed_moments(rows: Floats, before: Mask, fit: Moments, after: Mask) -> Moments:
    """The moments of ``rows[after]``; where that is safe, by updating those of ``rows[before]``."""
    moved, size = np.flatnonzero(before != after), int(np.count_nonzero(after))
    if len(rows) > _FEWEST_BLOCK_ROWS and len(moved) < _MOST_CHANGED * size:
        centred, signs = rows.take(moved, axis=0) - fit.mean, 2.0 * after[moved] - 1
        shift = signs @ centred / size
        covariance = (fit.size * fit.covariance + (centred.T * signs) @ centred) / size - np.outer(
            shift, shift
        )
        factor, free = cholesky(covariance)
        # A variance that falls by much is left with the rounding of what it was.
        if free.all() and (2 * factor.diagonal() > fit.factor.diagonal()).all():
            return Moments(size, fit.mean + shift, (covariance + covariance.T) / 2, factor, free)
    return subset_moments(rows, after)


def overall_moments(standard: Floats) -> Moments:
    """The moments of all rows, with any that lie absurdly far out pulled in.

    Positive weights leave linear dependence as it is, and keep an extreme row from imitating it.
    """
    lengths = squared_lengths(standard)
    limit = EXTREME * standard.shape[1]
    if lengths.max() <= limit:
        return subset_moments(standard, np.ones(len(standard), bool))
    return moments(standard[np.argsort(lengths, kind="stable")], limit / np.maximum(np.sort(lengths), limit))


def log_determinants(standard: Floats, masks: Mask) -> Floats:
    """The log-determinants of the covariances of many small subsets of one size."""
    rows = standard[np.nonzero(masks)[1].reshape(len(masks), -1)]
    rows -= rows[:, :1].copy()
    rows -= rows.mean(axis=1, keepdims=True)
    pivots = np.diagonal(np.linalg.qr(rows, mode="r"), axis1=1, axis2=2) ** 2
    squares = np.einsum("kij,kij->kj", rows, rows)
    # A subset holding an extreme row looks singular beside that row's squares, so cap them.
    typical = rows.shape[1] * EXTREME * np.maximum(medians(standard.T**2), 1.0)
    pivots[pivots <= SINGULAR * np.minimum(squares, typical)] = 0.0
    with np.errstate(divide="ignore"):
        return np.log(pivots / rows.shape[1]).sum(axis=1)
