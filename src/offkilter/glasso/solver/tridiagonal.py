"""The negative eigenpairs of a symmetric tridiagonal matrix, scaled to a norm of at most one.

LAPACK finds selected eigenvalues one at a time, and waits on each division. Here the innermost loops run
across eigenvalues, so that the processor does several at once.

``beside[i]`` joins rows i - 1 and i, and is zero at both ends.
"""

import numpy as np

from offkilter.core.arrays import Floats
from offkilter.core.compilation import compiled

#: Halvings of the interval from -1 to 0 that bring it below `RESOLUTION`.
BISECTIONS = 54

#: An eigenvalue nearer to zero than this is zero to within rounding.
RESOLUTION = 2.0**-53

#: A pivot smaller than this is replaced, which changes the matrix by less than its rounding error.
TINY = 1e-30


@compiled(inline="always")
def _pivot(diagonal: float, coupling: float, previous: float) -> float:
    pivot = diagonal - coupling / previous
    return -TINY if abs(pivot) < TINY else pivot


@compiled
def count_below(diagonal: Floats, beside: Floats, limit: float) -> int:
    """The number of eigenvalues below ``limit``, by Sylvester's law of inertia."""
    count, pivot = 0, 1.0
    for i in range(len(diagonal)):
        pivot = _pivot(diagonal[i] - limit, beside[i] ** 2, pivot)
        count += pivot < 0
    return count


@compiled
def bisect(diagonal: Floats, beside: Floats, k: int) -> Floats:
    """The ``k`` smallest eigenvalues, which must be negative."""
    values, pivots, below, step = np.full(k, -0.5), np.empty(k), np.empty(k), 0.25
    for _ in range(BISECTIONS):
        for j in range(k):
            pivots[j], below[j] = 1.0, 0.0
        for i in range(len(diagonal)):
            entry, coupling = diagonal[i], beside[i] ** 2
            for j in range(k):
                pivots[j] = _pivot(entry - values[j], coupling, pivots[j])
                below[j] += 1.0 if pivots[j] < 0 else 0.0
        for j in range(k):
            values[j] += -step if below[j] > j else step
        step /= 2
    return values


@compiled
def twisted_vectors(diagonal: Floats, beside: Floats, values: Floats) -> Floats:
    """An eigenvector per column, not normalised, from the twisted factorisation of Parlett and Dhillon."""
    p, k = len(diagonal), len(values)
    down, up = np.ones((p + 1, k)), np.ones((p + 1, k))
    for i in range(p):
        last = p - 1 - i
        for j in range(k):
            down[i + 1, j] = _pivot(diagonal[i] - values[j], beside[i] ** 2, down[i, j])
            up[last, j] = _pivot(diagonal[last] - values[j], beside[last + 1] ** 2, up[last + 1, j])
    vectors = np.empty((p, k))
    for j in range(k):
        twist, smallest = 0, np.inf
        for i in range(p):
            residual = abs(down[i + 1, j] + up[i, j] - diagonal[i] + values[j])
            if residual < smallest:
                twist, smallest = i, residual
        vectors[twist, j] = 1.0
        for i in range(twist - 1, -1, -1):
            entry = -beside[i + 1] / down[i + 1, j] * vectors[i + 1, j]
            vectors[i, j] = entry if abs(entry) > TINY**2 else 0.0
        for i in range(twist + 1, p):
            entry = -beside[i] / up[i, j] * vectors[i - 1, j]
            vectors[i, j] = entry if abs(entry) > TINY**2 else 0.0
    return vectors
