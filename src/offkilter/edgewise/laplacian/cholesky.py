"""Sparse LDL' factors of a grounded Laplacian, and the entries of its inverse on their pattern."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import spilu

from offkilter.core.arrays import Floats, Indices
from offkilter.core.compilation import compiled

Rows = NDArray[np.int32]

#: A node with this many times the root of n neighbours is a hub: the rule for dense rows in AMD ordering.
HUB_DEGREE = 10


def hubs(matrix: sparse.csr_array) -> NDArray[np.bool_]:
    """Rows so full that they are best eliminated last, whatever the others do."""
    return np.diff(matrix.indptr) > HUB_DEGREE * np.sqrt(matrix.shape[0])


def minimum_degree_order(matrix: sparse.csr_array) -> Indices:
    """A fill-reducing elimination order of a positive definite matrix."""
    last = hubs(matrix)
    rest = np.flatnonzero(~last)
    if len(rest):
        pattern = sparse.csc_matrix(matrix[rest][:, rest] != 0, dtype=float)
        pattern += len(rest) * sparse.identity(len(rest), format="csc")
        # SciPy has no ordering routine of its own, so ask for a factorisation that drops every entry.
        options = {"SymmetricMode": True}
        empty = spilu(pattern, 1.0, 1.0, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
        rest = rest[np.argsort(empty.perm_c)]
    return np.concatenate([rest, np.flatnonzero(last)])


class Elimination:
    """The pattern of the factor of ``matrix`` in its given order, known before any arithmetic."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        lower = sparse.tril(matrix, format="csr")
        self._lower = (lower.indptr.astype(np.intp), lower.indices.astype(np.intp), lower.data)
        self._parent, self._counts = _column_counts(*self._lower[:2])
        self.entries = int(self._counts.sum())
        self.operations = float(np.square(self._counts, dtype=float).sum())

    def factorise(self) -> "Factor":
        starts = np.concatenate([[0], np.cumsum(self._counts)])
        return Factor(starts, *_factorise(*self._lower, self._parent, starts))


@dataclass(frozen=True)
class Factor:
    """``L diag(pivots) L'``, with the part of ``L`` below its unit diagonal stored by column."""

    starts: Indices
    rows: Rows
    values: Floats
    pivots: Floats

    def solve(self, right: Floats) -> Floats:
        solution = np.array(right, order="C")
        _substitute(self.starts, self.rows, self.values, self.pivots, solution)
        return solution

    def selected_inverse(self, first: Indices, second: Indices) -> tuple[Floats, Floats]:
        """The inverse's diagonal, and its entries at pairs where the matrix is not zero."""
        diagonal, below = _takahashi(self.starts, self.rows, self.values, self.pivots)
        places = _locate(self.starts, self.rows, np.minimum(first, second), np.maximum(first, second))
        return diagonal, below[places]


@compiled
def _column_counts(indptr: Indices, indices: Indices) -> tuple[Indices, Indices]:
    """The elimination tree, and the number of entries below the diagonal in each column."""
    n = len(indptr) - 1
    parent, counts, seen = np.empty(n, np.intp), np.empty(n, np.intp), np.empty(n, np.intp)
    for row in range(n):
        parent[row], counts[row], seen[row] = -1, 0, row
        for entry in range(indptr[row], indptr[row + 1]):
            node = indices[entry]
            while seen[node] != row:
                if parent[node] < 0:
                    parent[node] = row
                counts[node] += 1
                seen[node] = row
                node = parent[node]
    return parent, counts


@compiled
def _factorise(
    indptr: Indices, indices: Indices, data: Floats, parent: Indices, starts: Indices
) -> tuple[Rows, Floats, Floats]:
    """Each row of ``L`` is a sparse triangular solve along paths of the elimination tree."""
    n = len(parent)
    rows, values, pivots = np.empty(starts[n], np.int32), np.empty(starts[n]), np.empty(n)
    ends, seen, stack = np.empty(n, np.intp), np.empty(n, np.intp), np.empty(n, np.intp)
    work = np.empty(n)
    for row in range(n):
        ends[row], seen[row], work[row], top = starts[row], row, 0.0, n
        for entry in range(indptr[row], indptr[row + 1]):
            node, length = indices[entry], 0
            work[node] = data[entry]
            while seen[node] != row:
                stack[length], seen[node] = node, row
                node, length = parent[node], length + 1
            for step in range(length - 1, -1, -1):
                top -= 1
                stack[top] = stack[step]
        pivot, work[row] = work[row], 0.0
        for position in range(top, n):
            column = stack[position]
            value, work[column] = work[column], 0.0
            for entry in range(np.uint64(starts[column]), np.uint64(ends[column])):
                work[np.uint32(rows[entry])] -= values[entry] * value
            rows[ends[column]], values[ends[column]] = row, value / pivots[column]
            ends[column] += 1
            pivot -= value * value / pivots[column]
        pivots[row] = pivot
    return rows, values, pivots


@compiled
def _substitute(starts: Indices, rows: Rows, values: Floats, pivots: Floats, right: Floats) -> None:
    n, width = right.shape
    for column in range(n):
        for entry in range(starts[column], starts[column + 1]):
            for k in range(width):
                right[rows[entry], k] -= values[entry] * right[column, k]
    for column in range(n - 1, -1, -1):
        for k in range(width):
            right[column, k] /= pivots[column]
        for entry in range(starts[column], starts[column + 1]):
            for k in range(width):
                right[column, k] -= values[entry] * right[rows[entry], k]


@compiled(fastmath={"reassoc", "contract"})
def _takahashi(starts: Indices, rows: Rows, values: Floats, pivots: Floats) -> tuple[Floats, Floats]:
    """Takahashi's recurrence: a column of the inverse is minus the later block times that column of L."""
    n = len(pivots)
    diagonal, below, scattered, product = np.empty(n), np.empty(len(rows)), np.empty(n), np.empty(n)
    for column in range(n - 1, -1, -1):
        first, stop = starts[column], starts[column + 1]
        scattered[column], product[column] = 0.0, 0.0
        for entry in range(first, stop):
            scattered[rows[entry]], product[rows[entry]] = values[entry], 0.0
        for entry in range(first, stop):
            other, value, last = rows[entry], values[entry], rows[stop - 1]
            total = diagonal[other] * value
            for later in range(np.uint64(starts[other]), np.uint64(starts[other + 1])):
                row = np.uint32(rows[later])
                if row > last:
                    break
                total += below[later] * scattered[row]
                product[row] += below[later] * value
            product[other] += total
        total = 1.0 / pivots[column]
        for entry in range(first, stop):
            below[entry] = -product[rows[entry]]
            total -= below[entry] * values[entry]
            scattered[rows[entry]] = 0.0
        diagonal[column] = total
    return diagonal, below


@compiled
def _locate(starts: Indices, rows: Rows, columns: Indices, wanted: Indices) -> Indices:
    """Where the entry of each ``wanted`` row is stored in its column."""
    places = np.empty(len(columns), np.intp)
    for pair in range(len(columns)):
        first, stop = starts[columns[pair]], starts[columns[pair] + 1]
        places[pair] = first + np.searchsorted(rows[first:stop], wanted[pair])
    return places
