"""FAST-LTS and DetMCD as they were published, which is how the authors' `mcd` baseline searches.

The library's `lts` and `MCD` also exchange rows, and so reach lower objectives. In a small sample a lower
objective is a closer fit to noise, so they would make this baseline worse than the authors' own.
"""

import numpy as np
from scipy.special import chdtri, ndtri
from scipy.stats import rankdata

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.compilation import compiled
from offkilter.robust import consistency_factor, qn, small_sample_factor

#: As published: random starts, the steps that each takes, and how many go on until they converge.
N_STARTS, FIRST_STEPS, N_FINALISTS = 500, 2, 10
#: A guard only, as in ltsReg.
MOST_STEPS = 100
#: Both reweightings reject beyond this upper tail of chi-square.
LEVEL = 0.025
#: DetMCD takes Qn as its scale up to this many rows, and the tau scale beyond.
MOST_ROWS_FOR_QN = 1000
#: The tuning constants of the tau scale (Maronna and Zamar, 2002), and its value at the normal distribution.
TAU_WINDOW, TAU_CAP, TAU_AT_NORMAL = 4.5, 3.0, 0.9616
#: Relative differences below this are rounding.
ROUNDING = 1e-9


def fast_lts(Z: Floats, y: Floats, rng: np.random.Generator) -> tuple[Floats, float]:
    """Reweighted slopes through the origin, and the raw objective (Rousseeuw and Van Driessen, 2006)."""
    (n, q), columns = Z.shape, np.ascontiguousarray(np.vstack([Z.T, y]))
    h, (first, second) = (n + q + 1) // 2, np.tril_indices(q + 1)
    data = columns, np.ascontiguousarray((columns[first] * columns[second]).T), h

    subsets = _elemental_subsets(np.flatnonzero(Z.any(axis=1)), n, rng.random((N_STARTS, q)))
    objectives = _concentrate(*data, subsets, 1 + FIRST_STEPS)[0]
    finalists = np.unique(np.log(objectives).round(9), return_index=True)[1][:N_FINALISTS]
    objectives, coefs = _concentrate(*data, subsets[finalists], MOST_STEPS)

    objective, coef = objectives.min(), coefs[objectives.argmin()]
    variance = objective / h * consistency_factor(1, h / n) * small_sample_factor("origin", n, q, h) ** 2
    kept = (y - Z @ coef) ** 2 <= variance * chdtri(1, LEVEL)
    return np.asarray(np.linalg.lstsq(Z[kept], y[kept])[0], dtype=float), objective


@compiled
def _elemental_subsets(eligible: Indices, n: int, uniform: Floats) -> Mask:
    """For each row of ``uniform``, as many ``eligible`` rows as it has entries, by Floyd's algorithm."""
    count, size = uniform.shape
    subsets = np.zeros((count, n), np.bool_)
    for start in range(count):
        for j in range(size):
            last = len(eligible) - size + j
            drawn = eligible[int(uniform[start, j] * (last + 1))]
            subsets[start, eligible[last] if subsets[start, drawn] else drawn] = True
    return subsets


@compiled(fastmath={"reassoc", "contract"})
def _concentrate(
    columns: Floats, products: Floats, h: int, subsets: Mask, steps: int
) -> tuple[Floats, Floats]:
    """Take C-steps from each of ``subsets``, which are updated; return the objectives and coefficients.

    ``columns`` ends with the response. ``products`` has the lower triangle of each row's outer product.
    """
    q, n = len(columns) - 1, columns.shape[1]
    objectives, coefs = np.full(len(subsets), np.inf), np.empty((len(subsets), q))
    gram, squares, inside, cutoff = np.empty(products.shape[1]), np.empty(n), np.empty(n + 1, np.uintp), 1.0
    for start in range(len(subsets)):
        subset, coef = subsets[start], coefs[start]
        for _ in range(steps):
            size = 0
            for i in range(n):
                inside[size] = i
                size += subset[i]
            gram[:] = 0.0
            for i in range(size):
                row = inside[i]
                for k in range(len(gram)):
                    gram[k] += products[row, k]
            _solve(gram, coef)
            for i in range(n):
                squares[i] = columns[q, i]
            for j in range(q):
                slope = coef[j]
                for i in range(n):
                    squares[i] -= slope * columns[j, i]
            for i in range(n):
                squares[i] *= squares[i]
            cutoff = _cutoff(squares, h, cutoff)
            previous, total = objectives[start], h * cutoff
            for i in range(n):
                subset[i] = squares[i] <= cutoff
                total += min(squares[i] - cutoff, 0.0)
            objectives[start] = total
            if total > previous * (1 - ROUNDING):
                break
    return objectives, coefs


@compiled(inline="always")
def _solve(gram: Floats, coef: Floats) -> None:
    """Least squares from the packed cross-products, which become their Cholesky factor.

    Its diagonal is stored inverted. A vanishing ridge lets a singular subset pass as a poor start.
    """
    q = len(coef)
    for i in range(q + 1):
        row = i * (i + 1) // 2
        for j in range(min(i + 1, q)):
            other, total = j * (j + 1) // 2, gram[row + j] * (1 + ROUNDING * (i == j))
            for k in range(j):
                total -= gram[np.uint64(row + k)] * gram[np.uint64(other + k)]
            gram[row + j] = total * gram[other + j] if j < i else 1 / np.sqrt(total)
    for j in range(q - 1, -1, -1):
        total = gram[q * (q + 1) // 2 + j]
        for k in range(j + 1, q):
            total -= gram[k * (k + 1) // 2 + j] * coef[k]
        coef[j] = total * gram[j * (j + 3) // 2]


@compiled(inline="always")
def _cutoff(values: Floats, h: int, trial: float) -> float:
    """A number that ``h`` of the values do not exceed, or more if they tie; by bisection from ``trial``."""
    low, high, trial = 0.0, np.inf, trial if trial < np.inf else 1.0
    while ROUNDING**2 < high > low * (1 + ROUNDING):
        count = 0
        for i in range(len(values)):
            count += values[i] <= trial
        if count == h:
            return trial
        low, high = (trial, high) if count < h else (low, trial)
        trial = min(2 * low, (low + high) / 2) if low else high / 2
    return high


def detmcd_subset(rows: Floats) -> Mask:
    """The best half-sample from the six starts of Hubert, Rousseeuw and Verdonck (2012)."""
    m, p = rows.shape
    standard = (rows - np.median(rows, axis=0)) / _scales(rows)
    optima = []
    for shape in _initial_shapes(standard):
        axes = np.linalg.eigh(shape)[1]
        sphered = standard @ axes / _scales(standard @ axes) @ axes.T
        central = _least(np.square(sphered - np.median(sphered, axis=0)).sum(axis=1), (m + 1) // 2)
        subset, previous = _least(distances_from(standard, central)[0], (m + p + 1) // 2), np.inf
        while (fit := distances_from(standard, subset))[1] < previous - ROUNDING:
            subset, previous = _least(fit[0], (m + p + 1) // 2), fit[1]
        optima.append((previous, subset))
    return min(optima, key=lambda optimum: optimum[0])[1]


def _initial_shapes(standard: Floats) -> list[Floats]:
    """Correlations of tanh, ranks and normal scores; spatial signs; the central half; pairwise scales."""
    m, p = standard.shape
    ranks, lengths = rankdata(standard, axis=0), np.linalg.norm(standard, axis=1)
    scores = np.tanh(standard), ranks, ndtri((ranks - 1 / 3) / (m + 1 / 3))
    first, second = np.triu_indices(p, 1)
    sums, differences = (_scales(standard[:, first] + sign * standard[:, second]) for sign in (1, -1))
    pairwise = np.eye(p)
    pairwise[first, second] = pairwise[second, first] = (sums**2 - differences**2) / 4
    return [
        *(np.corrcoef(score, rowvar=False) for score in scores),
        np.cov(standard[lengths > 0] / lengths[lengths > 0, None], rowvar=False),
        np.cov(standard[_least(lengths, (m + 1) // 2)], rowvar=False),
        pairwise,
    ]


def _scales(columns: Floats) -> Floats:
    if len(columns) <= MOST_ROWS_FOR_QN:
        return qn(columns, axis=0)
    lines = np.ascontiguousarray(columns.T)
    centred = lines - np.median(lines, axis=1, keepdims=True)
    mad = np.median(np.abs(centred), axis=1, keepdims=True)
    weights = np.maximum(1 - (centred / (TAU_WINDOW * mad)) ** 2, 0) ** 2
    centred -= np.average(centred, axis=1, weights=weights, keepdims=True)
    return np.sqrt(np.minimum(centred**2, (TAU_CAP * mad) ** 2).mean(axis=1)) / TAU_AT_NORMAL


def distances_from(rows: Floats, subset: Mask) -> tuple[Floats, float]:
    """Squared distances under the mean and covariance of ``subset``, and its log-determinant."""
    inside = rows[subset]
    mean = inside.mean(axis=0)
    inside -= mean
    root = np.linalg.cholesky(inside.T @ inside / (len(inside) - 1))
    whitened = (rows - mean) @ np.linalg.inv(root).T
    return np.einsum("ij,ij->i", whitened, whitened), 2 * np.log(root.diagonal()).sum()


def _least(values: Floats, count: int) -> Mask:
    chosen = np.zeros(len(values), dtype=bool)
    chosen[np.argpartition(values, count - 1)[:count]] = True
    return chosen
