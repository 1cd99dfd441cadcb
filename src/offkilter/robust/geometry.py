"""Linear algebra on tables: standard units, moments, whitening and distances."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from offkilter.columns.screen import LAST_BITS, OUT_OF_SCALE, cholesky
from offkilter.core.arrays import Floats, Indices, Mask

#: In a search, a variable depends on earlier ones when they leave less than this share of its squares.
#: It is a tenth of the screen's `COLLINEAR`, so that whatever a search finds singular is singular there too.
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


def medians(samples: Floats, overwrite: bool = False) -> Floats:
    """Medians along the last axis. With ``overwrite``, the samples are reordered instead of copied."""
    n, parted = samples.shape[-1], samples if overwrite else samples.copy()
    parted.partition(n // 2)
    return parted[..., : (n + 1) // 2].max(axis=-1) / 2 + parted[..., n // 2] / 2


def standardise(
    values: Floats, centre: bool = True, order: Indices | None = None
) -> tuple[Floats, Floats, Floats]:
    """Columns less their medians, over their median absolute deviations; then those two.

    Where most of a column is tied, the other values give its scale. A constant column keeps scale 1.
    With ``order``, the result has the rows in that order. A narrow one is stored column by column.
    """
    keep_heap()
    columns, (location, scale) = np.empty(values.shape[::-1]), np.zeros((2, values.shape[1]))
    for part in blocks(*values.shape):
        columns[:, part] = values[part].T if order is None else _columns_of(values, order[part])
    with np.errstate(over="ignore"):
        for part in blocks(len(columns), len(values), fewest=1):
            block = columns[part]
            if centre:
                location[part] = medians(block)
                block -= location[part, None]
            scale[part] = medians(np.abs(block), overwrite=True)
            noise = LAST_BITS * np.abs(location[part])
            for j in np.flatnonzero(scale[part] <= noise):
                varies = np.abs(block[j]) > noise[j]
                scale[part][j] = medians(np.abs(block[j, varies])) if varies.any() else 1.0
                block[j, ~varies] = 0.0
            block /= scale[part, None]
            block.clip(-_FARTHEST, _FARTHEST, out=block)
    return columns.T if len(columns) <= _SHORT_ROW else columns.T.copy(), location, scale


def keep_heap() -> None:
    """Have the allocator reuse the memory of short-lived arrays.

    glibc gives free memory back to the system beyond twice the largest block yet freed, and the page faults
    of taking it again can cost a quarter of a fit. This block is never touched, so it costs nothing.
    """
    np.empty(_HEAP_BYTES, np.uint8)


def _columns_of(rows: Floats, members: Indices) -> Floats:
    """``rows[members].T``, by the quickest way for how ``rows`` is stored."""
    if rows.flags.f_contiguous:
        return rows.T.take(members, axis=1)
    return rows.take(members, axis=0).T if rows.flags.c_contiguous else rows[members].T


def out_of_scale(standard: Floats) -> Mask:
    """The rows that hold a value such as the 9.97e36 with which some formats mark a missing value."""
    cells = standard.ravel("K")
    if cells @ cells <= OUT_OF_SCALE**2:  # The usual case, in one quick pass.
        return np.zeros(len(standard), bool)
    return np.asarray((np.abs(standard) > OUT_OF_SCALE).any(axis=1))


def squared_lengths(rows: Floats) -> Floats:
    """The sum of squares of each row."""
    return np.einsum("ij,ij->i", rows, rows)


def whiten(rows: Floats, factor: Floats) -> Floats:
    """``rows`` times the inverse transpose of a lower triangular factor. It may overwrite ``rows``."""
    if not len(factor) or not len(rows):
        return rows
    inverse = lapack.dtrtri(factor, lower=True)[0]
    return blas.dtrmm(1.0, inverse, rows.T, lower=True, overwrite_b=True).T


def whitened_lengths(columns: Floats, factor: Floats, centre: Floats | None = None) -> Floats:
    """The squared lengths that `whiten` gives to a long, narrow table, given one variable to a row."""
    inverse, lengths = lapack.dtrtri(factor, lower=True)[0], np.empty(columns.shape[1])
    for part in blocks(*columns.T.shape):
        white = inverse @ (columns[:, part] if centre is None else columns[:, part] - centre[:, None])
        np.einsum("jn,jn->n", white, white, out=lengths[part])
    return lengths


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
        return whitened_lengths(rows.T, self.factor, self.mean)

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


def sums_of_products(rows: Floats, members: Indices, origin: Floats) -> tuple[Floats, Floats]:
    """The column sums and the cross-products of ``rows[members] - origin``, without a copy of them all."""
    sums, squares = np.zeros(len(origin)), np.zeros((len(origin), len(origin)))
    for part in blocks(len(members), len(origin)):
        taken = rows[part].T if len(members) == len(rows) else _columns_of(rows, members[part])
        centred = taken - origin[:, None]
        sums += centred.sum(axis=1)
        squares += centred @ centred.T
    return sums, squares


def _moments_about(origin: Floats, size: int, sums: Floats, squares: Floats) -> Moments:
    covariance = squares / size - np.outer(sums / size, sums / size)
    return Moments(size, origin + sums / size, covariance, *cholesky(covariance))


def subset_moments(rows: Floats, subset: Mask) -> Moments:
    """``moments(rows[subset])``; for a long, narrow table in one pass."""
    members = np.flatnonzero(subset)
    if len(blocks(*rows.shape)) == 1 or not 0 < rows.shape[1] <= _SHORT_ROW:
        return moments(_columns_of(rows, members).T)
    sample = rows[members[:: len(members) // _ORIGIN_ROWS + 1]]
    origin = sample[0] + (sample - sample[0]).mean(axis=0)  # Near the mean, and exact in a constant column.
    return _moments_about(origin, len(members), *sums_of_products(rows, members, origin))


def changed_moments(rows: Floats, before: Mask, fit: Moments, after: Mask) -> Moments:
    """The moments of ``rows[after]``; where that is quicker and safe, from those of ``rows[before]``."""
    size = int(np.count_nonzero(after))
    if len(rows) > _FEWEST_BLOCK_ROWS and np.count_nonzero(before != after) < size:
        added = sums_of_products(rows, np.flatnonzero(after & ~before), fit.mean)
        removed = sums_of_products(rows, np.flatnonzero(before & ~after), fit.mean)
        squares = fit.size * fit.covariance + added[1] - removed[1]
        changed = _moments_about(fit.mean, size, added[0] - removed[0], squares)
        # A variance that falls by much is left with the rounding of what it was.
        if not changed.singular and (2 * changed.factor.diagonal() > fit.factor.diagonal()).all():
            return changed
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
