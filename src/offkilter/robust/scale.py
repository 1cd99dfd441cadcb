"""The Qn scale estimator of Rousseeuw and Croux (1993)."""

from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from offkilter.core.arguments import bad_argument
from offkilter.core.arrays import Floats
from offkilter.core.compilation import compiled
from offkilter.core.errors import InputError
from offkilter.core.wording import argument, text
from offkilter.robust.arguments import finite_values
from offkilter.robust.kernels import select

#: The consistency constant for normal data, and below it the small-sample factors, as in robustbase.
_NORMAL_CONSTANT = 2.21914
_FACTORS_FROM_2_TO_12 = (
    0.399356, 0.99365, 0.51321, 0.84401, 0.6122, 0.85877, 0.66993, 0.87344, 0.72014, 0.88906, 0.75743,
)  # fmt: skip
#: Beyond that table, robustbase's bias is a polynomial in 1 / n, for even and for odd n.
_BIAS = (3.67561, 1.9654, 6.987, -77.0), (1.60188, -2.1284, -5.172)
# The rest set only how quickly the exact difference is found.
#: In normal data the difference is about this share of the interquartile range: 1 / (2.219 * 1.349).
_FIRST_TRIAL = 0.34
#: A trial from below aims this much too high, so as to find an upper end.
_OVERSHOOT = 1.02
#: Interpolation has this many turns to itself. Pairs are listed once this many more than n remain.
_INTERPOLATED_TURNS, _SPARE_PAIRS = 8, 64


@overload
def qn(x: ArrayLike, axis: None = None) -> float: ...
@overload
def qn(x: ArrayLike, axis: int) -> Floats: ...
def qn(x: ArrayLike, axis: int | None = None) -> Any:
    """Qn, a scale with 50% breakdown and 82% efficiency at the normal distribution, in O(n log n) time.

    It is the k-th smallest distance between two values, where k is ``n // 2 + 1`` choose 2, times the
    normal consistency constant and the small-sample factor of ``robustbase::Qn``.

    Parameters
    ----------
    x : array-like
        Finite numbers: a vector, or with ``axis`` a matrix.
    axis : {0, 1}, optional
        0 gives one scale for each column, 1 for each row.

    Returns
    -------
    float or ndarray
        Zero for a single value, and when about half of the values are equal.

    References
    ----------
    Rousseeuw and Croux (1993), "Alternatives to the median absolute deviation", Journal of the American
    Statistical Association.

    Examples
    --------
    >>> round(qn([1, 2, 3, 4, 1000]), 4)
    1.873
    """
    values = finite_values(x, "x")
    if axis is None and min(values.shape) > 1:
        remedy = text("Pass ", argument("axis", 0), " for the Qn of each column.")
        raise InputError(argument("x") + f" has shape {values.shape}.", remedy, argument="x")
    if axis not in (None, 0, 1, -1, -2):
        raise bad_argument("axis", "be 0 for columns or 1 for rows", axis)
    single = axis is None or np.ndim(x) == 1
    samples = np.array(
        values.reshape(1, -1) if single else values if axis in (1, -1) else values.T, order="C"
    )
    n = samples.shape[1]
    if n == 1:
        scales = np.zeros(len(samples))
    else:
        samples.sort(axis=1)
        half = n // 2 + 1
        scales = (
            _NORMAL_CONSTANT * _small_sample_factor(n) * _kth_differences(samples, half * (half - 1) // 2)
        )
    return float(scales[0]) if single else scales


def _small_sample_factor(n: int) -> float:
    if n <= 12:
        return _FACTORS_FROM_2_TO_12[n - 2]
    return 1 / (1 + sum(term / n**power for power, term in enumerate(_BIAS[n % 2], start=1)))


@compiled
def _count_pairs(x: Floats, limit: float) -> int:
    """How many pairs of the sorted ``x`` are at most ``limit`` apart."""
    # Two sliding windows, over the halves of the upper ends, so that neither waits for its own comparison.
    n, middle = len(x), (len(x) + 1) // 2
    count, i, j, k, m = 0, 0, 1, 0, middle
    last = middle
    while k < last:  # The first lower end of the second window, by bisection.
        trial = (k + last) // 2
        k, last = (k, trial) if x[middle] - x[trial] <= limit else (trial + 1, last)
    while j < middle and m < n:
        first, second = x[np.uint64(j)] - x[np.uint64(i)] <= limit, x[np.uint64(m)] - x[np.uint64(k)] <= limit
        count += first * (j - i) + second * (m - k)
        i, j, k, m = i + 1 - first, j + first, k + 1 - second, m + second
    return count + _slide(x, limit, i, j, middle) + _slide(x, limit, k, m, n)


@compiled(inline="always")
def _slide(x: Floats, limit: float, i: int, j: int, end: int) -> int:
    """The same for the upper ends from ``j`` to ``end``, none of which is near a value before ``i``."""
    count = 0
    while j < end:  # Branch-free merge of the two ends of a sliding window.
        within = x[np.uint64(j)] - x[np.uint64(i)] <= limit
        count += within * (j - i)
        j += within
        i += 1 - within
    return count


@compiled
def _kth_differences(samples: Floats, k: int) -> Floats:
    """The k-th smallest pairwise difference in each sorted row.

    The difference is bracketed by counting, until few enough pairs remain to list. Interpolation needs a
    handful of linear passes on smooth data. When it is slow, bisection of the floating-point bit
    patterns takes every other turn, which bounds the passes by a constant whatever the ties.
    """
    n = samples.shape[1]
    result, differences = np.zeros(len(samples)), np.empty(n + _SPARE_PAIRS)
    ends = np.empty(3)
    bits = ends.view(np.int64)
    for row in range(len(samples)):
        x = samples[row]
        ends[0], ends[1] = 0.0, abs(x[n - 1] - x[0])
        below, above = _count_pairs(x, ends[0]), n * (n - 1) // 2
        if below >= k:
            continue
        trial, turn = _FIRST_TRIAL * (x[3 * n // 4] - x[n // 4]), 0
        while above - below > len(differences) and bits[1] - bits[0] > 1:
            if not ends[0] < trial < ends[1] or (turn > _INTERPOLATED_TURNS and turn % 2):
                bits[2] = bits[0] + (bits[1] - bits[0]) // 2
                trial = ends[2]
            count = _count_pairs(x, trial)
            if count < k:
                ends[0], below = trial, count
            else:
                ends[1], above = trial, count
            # Aim a little past k, so that the bracket closes from both sides.
            aim = k + (n // 4 if count < k else -(n // 4))
            if above == n * (n - 1) // 2:
                trial *= _OVERSHOOT * aim / max(count, 1)
            else:
                trial = ends[0] + (ends[1] - ends[0]) * ((aim - below) / (above - below))
            turn += 1
        if above - below > len(differences):
            result[row] = ends[1]
            continue
        size, first = 0, 0
        for j in range(1, n):
            while x[j] - x[first] > ends[1]:
                first += 1
            i = first
            while x[j] - x[i] > ends[0]:
                differences[size] = x[j] - x[i]
                size += 1
                i += 1
        result[row] = select(differences, size, k - below - 1)
    return result
