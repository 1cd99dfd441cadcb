"""The two matrix functions that a pass of the solver spends its time on.

They read and write only the upper triangle of a C-ordered array, which is LAPACK's lower triangle of its
transpose. All products go through scipy's BLAS, because numpy's has a thread pool of its own, and two
pools that take turns slow each other.
"""

from itertools import pairwise

import numpy as np
from scipy.linalg import blas, eigh_tridiagonal, lapack

from offkilter.core.arrays import Floats
from offkilter.core.compilation import compiled
from offkilter.glasso.solver import resolvent, tridiagonal

#: Past this condition number of Theta, rounding in a sum of resolvents would swamp its small eigenvalues.
WORST_CONDITION = 1e8

#: Eigenvectors that overlap by less than this are made orthogonal by one first-order correction.
OVERLAP = 1e-7

#: LAPACK's workspace per row: the block size of the reduction, and the largest that ``dormqr`` uses.
REDUCTION_BLOCK, REFLECTOR_BLOCK = 16, 64

#: ``dormqr`` keeps a block's triangular factor in its workspace too; with less room it works unblocked.
TRIANGLE_SPACE = (REFLECTOR_BLOCK + 1) * REFLECTOR_BLOCK

#: Rows added to the corner at a time. From `LARGE` rows on, twice as many repay their larger products.
GROWTH_BLOCK, LARGE = 32, 500


def mirrored(upper: Floats) -> Floats:
    """The symmetric matrix with this upper triangle."""
    return np.where(np.tri(len(upper), dtype=bool), upper.T, upper)


class Reduction:
    """``matrix = H T H'``, with T tridiagonal and H a product of reflectors. It overwrites the matrix."""

    def __init__(self, matrix: Floats) -> None:
        self.reflectors, self.diagonal, beside, self.tau, _ = lapack.dsytrd(
            matrix.T, lower=True, lwork=REDUCTION_BLOCK * len(matrix), overwrite_a=True
        )
        self.beside = np.concatenate([[0], beside, [0]])

    def eigenpairs(self) -> tuple[Floats, Floats]:
        """All eigenvalues of T, and its eigenvectors as rows."""
        values, vectors = eigh_tridiagonal(self.diagonal, self.beside[1:-1], check_finite=False)
        return values, vectors.T

    def add_square(self, factor: Floats, out: Floats, keep: float) -> None:
        """Set ``out`` to ``keep * out + H factor' factor H'``."""
        factor, work = np.asfortranarray(factor), REFLECTOR_BLOCK * len(factor) + TRIANGLE_SPACE
        factor[:, 1:] = lapack.dormqr("R", "T", self.reflectors[1:, :-1], self.tau, factor[:, 1:], work)[0]
        blas.dsyrk(1.0, factor, keep, out.T, trans=1, lower=True, overwrite_c=True)

    def block(self, first: int, stop: int) -> tuple[Floats, Floats]:
        """V and K, such that ``I - V K'`` is the product of the reflectors that begin at these rows."""
        V = _reflector_columns(self.reflectors.T, first, stop).T
        factor = _compact_factor(blas.dgemm(1.0, V, V, trans_a=True).T, self.tau[first - 1 : stop - 1])
        return V, blas.dgemm(1.0, V, factor.T)


@compiled
def _reflector_columns(stored: Floats, first: int, stop: int) -> Floats:
    """One row per reflector, with the leading zeros and the one that LAPACK leaves implicit."""
    rows = np.empty((stop - first, len(stored) - first))
    for k in range(stop - first):
        row, source = rows[k], stored[first - 1 + k, first:]
        for i in range(len(row)):
            row[i] = source[i] if i > k else 0.0
        row[k] = 1.0
    return rows


@compiled(fastmath=True)
def _compact_factor(gram: Floats, tau: Floats) -> Floats:
    """The upper triangular T of Schreiber and Van Loan's product of reflectors, ``I - V T V'``."""
    factor = np.zeros(gram.shape)
    for k in range(len(tau)):
        for i in range(k):
            row, column, total = factor[i, :k], gram[k, :k], 0.0
            for j in range(k):
                total += row[j] * column[j]
            factor[i, k] = -tau[k] * total
        factor[k, k] = tau[k]
    return factor


def precision_step(matrix: Floats, mu: float) -> Floats:
    """Equation 9: the definite solution of ``mu Theta - inv(Theta) = matrix``. It overwrites the matrix."""
    reduction, root = Reduction(matrix), np.sqrt(mu)
    diagonal, beside = reduction.diagonal / root, reduction.beside / root
    low, high = resolvent.root_range(diagonal, beside)
    if high < WORST_CONDITION * low:
        poles, weights = resolvent.quadrature(low, high)
        return _sum_resolvents(reduction, *resolvent.factorise(diagonal, beside, poles, weights / root))
    values, vectors = reduction.eigenpairs()
    theta = np.zeros_like(matrix)
    reduction.add_square(
        vectors * np.sqrt(resolvent.positive_root(values / root) / root)[:, None], theta, 0.0
    )
    return theta


def _sum_resolvents(reduction: Reduction, centre: resolvent.Complexes, ratio: resolvent.Complexes) -> Floats:
    """``H f(T) H'``, grown from its last corner by one block of rows and of reflectors at a time.

    What lies above the corner has low rank, so the reflectors meet only its factor, ``below``.
    """
    p, n_poles = centre.shape
    corner, below = np.empty((0, 0)), np.empty((2 * n_poles, 0))
    for stop, first in pairwise([p, *reversed(range(1, p, GROWTH_BLOCK * (1 if p < LARGE else 2))), 0]):
        size = stop - first
        grown = np.empty((p - first, p - first))
        grown[:size, :size], grown[size:, size:] = 0, corner
        top, mixing = resolvent.extend(centre[first:stop], ratio[first:stop], below, grown)
        if stop < p:
            grown[:size, size:] = blas.dgemm(1.0, below.T, mixing.T).T
        corner, below = grown, top
        if first:
            V, K = reduction.block(first, stop)
            half = blas.dsymm(1.0, corner.T, K, lower=True)
            blas.dgemm(-0.5, V, blas.dgemm(1.0, K, half, trans_a=True), 1.0, half, overwrite_c=True)
            blas.dsyr2k(-1.0, V, half, 1.0, corner.T, lower=True, overwrite_c=True)
            blas.dgemm(-1.0, V, blas.dgemm(1.0, K, below.T, trans_a=True), 1.0, below.T, overwrite_c=True)
    return corner


def project(matrix: Floats, scratch: Floats, likely_definite: bool = True) -> bool:
    """Overwrite ``matrix`` with the nearest positive semidefinite one, and say whether it was so already.

    Only the negative eigenpairs are computed, and none if a Cholesky factorisation succeeds.
    """
    np.copyto(scratch, matrix)
    if likely_definite:
        if lapack.dpotrf(scratch.T, lower=True, clean=False, overwrite_a=True)[1] == 0:
            return True
        np.copyto(scratch, matrix)
    reduction = Reduction(scratch)
    factor = _negative_factor(reduction)
    if len(factor):
        reduction.add_square(factor, matrix, 1.0)
    return not len(factor)


def _negative_factor(reduction: Reduction) -> Floats:
    """W, such that adding W'W to T raises its negative eigenvalues to zero."""
    norm = np.abs(reduction.diagonal).max() + 2 * np.abs(reduction.beside).max()
    scaled = reduction.diagonal / (norm or 1), reduction.beside / (norm or 1)
    count = tridiagonal.count_below(*scaled, -tridiagonal.RESOLUTION)
    if count == 0:
        return np.empty((0, len(reduction.diagonal)))
    values = tridiagonal.bisect(*scaled, count)
    vectors = tridiagonal.twisted_vectors(*scaled, values).T
    vectors /= np.sqrt(np.einsum("ij,ij->i", vectors, vectors))[:, None]
    overlap = blas.dsyrk(1.0, vectors)
    np.fill_diagonal(overlap, 0)
    if np.abs(overlap).max() < OVERLAP:
        return blas.dsymm(-0.5, overlap, vectors, 1.0, vectors) * np.sqrt(-norm * values)[:, None]
    values, vectors = reduction.eigenpairs()  # eigenvalues that coincide gave the same vector
    return vectors[values < 0] * np.sqrt(-values[values < 0])[:, None]
