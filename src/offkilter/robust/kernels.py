"""Compiled selection, for other compiled loops."""

import numpy as np

from offkilter.core.arrays import Floats, Mask
from offkilter.core.compilation import compiled
from offkilter.robust.ties import TIE


@compiled
def select(values: Floats, size: int, rank: int) -> float:
    """The element of zero-based ``rank`` among ``values[:size]``, which are reordered."""
    low, high = 0, size
    while high - low > 1:
        a, b, c = values[low], values[(low + high) // 2], values[high - 1]
        pivot = max(min(a, b), min(max(a, b), c))
        split = low
        for i in range(low, high):  # Branch-free: the comparison is a coin toss.
            value = values[np.uint64(i)]
            values[np.uint64(i)] = values[np.uint64(split)]
            values[np.uint64(split)] = value
            split += value < pivot
        if rank < split:
            high = split
        elif split > low:
            low = split
        else:
            for i in range(low, high):
                if not values[i] > pivot:
                    values[i], values[split] = values[split], values[i]
                    split += 1
            if rank < split:
                return pivot
            low = split
    return values[low]


@compiled
def keep_smallest(scores: Floats, h: int, work: Floats, subset: Mask) -> int:
    """Make ``subset`` the ``h`` smallest scores, as `ties.smallest` does; count the rows that moved.

    ``work`` is scratch space of the length of ``scores``, which hold no NaN.
    """
    n = len(scores)
    for i in range(n):
        work[i] = scores[i]
    limit = select(work, n, h - 1)
    margin = TIE * abs(limit) if abs(limit) < np.inf else 0.0
    ties = h
    for i in range(n):
        ties -= scores[i] < limit - margin
    moved = 0
    for i in range(n):
        inside = scores[i] < limit - margin
        if (scores[i] <= limit + margin) != inside and ties > 0:
            inside = True
            ties -= 1
        moved += inside != subset[i]
        subset[i] = inside
    return moved
