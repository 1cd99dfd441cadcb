"""The compiled walk behind `offkilter.robust.search.enumeration`."""

import numpy as np

from offkilter.core.arrays import Floats, Indices
from offkilter.core.compilation import compiled
from offkilter.robust.ties import TIE

#: A smaller pivot of a projector is rounding.
_NO_PIVOT = 1e-14


@compiled
def smallest_minors(matrix: Floats, size: int, keep: int) -> tuple[Indices, Floats]:
    """The ``keep`` smallest principal minors of a given size: their rows, and their smallest pivots.

    A depth-first walk holds the Schur complement of the rows chosen so far at each depth.
    """
    n = len(matrix)
    schur = np.empty((size, n, n))
    for i in range(n):
        for j in range(n):
            schur[0, i, j] = matrix[i, j]
    minors, pivots, rows = np.empty(keep), np.empty(keep), np.zeros((keep, size), np.intp)
    for slot in range(keep):
        minors[slot] = np.inf
    path, product, least = np.zeros(size, np.intp), np.empty(size), np.empty(size)
    product[0], least[0], depth, worst = 1.0, 1.0, 0, 0
    while depth >= 0:
        row = path[depth]
        if row > n - size + depth:
            depth -= 1
            path[max(depth, 0)] += 1
            continue
        pivot = schur[depth, row, row] if schur[depth, row, row] > _NO_PIVOT else 0.0
        if depth == size - 1:
            if product[depth] * pivot < minors[worst] * (1 - TIE):
                minors[worst], pivots[worst] = product[depth] * pivot, min(least[depth], pivot)
                for level in range(size):
                    rows[worst, level] = path[level]
                for slot in range(keep):
                    if minors[slot] > minors[worst]:
                        worst = slot
            path[depth] += 1
            continue
        inverse = 1.0 / pivot if pivot > 0 else 0.0
        for i in range(row + 1, n):
            weight = schur[depth, row, i] * inverse
            for j in range(i, i + 1 if depth == size - 2 else n):
                schur[depth + 1, i, j] = schur[depth, i, j] - weight * schur[depth, row, j]
        product[depth + 1], least[depth + 1] = product[depth] * pivot, min(least[depth], pivot)
        depth += 1
        path[depth] = row + 1
    return rows, pivots
