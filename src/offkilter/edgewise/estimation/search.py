"""The search for the subset of edges with the smallest residual determinant, by concentration steps.

Rows hold q covariate differences and then p response differences. A fit is one matrix, the
*whitener*: a row times it is the residual in units where the covariance is the identity. It is the
last p columns of the inverse transposed Cholesky factor of the subset's cross-products.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.compilation import compiled
from offkilter.core.progress import announce
from offkilter.edgewise.estimation.starts import START_NAMES, robust_starts, unit_rows
from offkilter.robust.geometry import SINGULAR, squared_lengths
from offkilter.robust.kernels import keep_smallest
from offkilter.robust.ties import TIE, ascending

#: Random starts are screened on this many edges, as in FAST-MCD, or on `ROWS_PER_COLUMN` for each column.
SCREENING_ROWS, ROWS_PER_COLUMN = 1500, 20
#: A few steps tell good starts from bad ones.
SCREENING_STEPS = 3
#: How many screened starts are run to convergence, which is cheap on a sample, and how many go on to all
#: edges, which is not.
SEMIFINALISTS, FINALISTS = 50, 4


@dataclass(frozen=True)
class Optimum:
    """Where concentration from one start ended.

    ``log_determinant`` is that of the residual cross-products of ``support``: minus infinity if singular.
    """

    start: str
    whitener: Floats
    support: Mask
    log_determinant: float
    converged: bool
    initial: tuple[Floats, Floats] | None = None


def best_first(optima: list[Optimum]) -> list[Optimum]:
    """By determinant; of those that agree up to rounding, the earlier start comes first."""
    return [optima[i] for i in ascending(np.array([optimum.log_determinant for optimum in optima]))[0]]


def search_named(rows: Floats, q: int, size: int, names: Sequence[str], max_steps: int) -> list[Optimum]:
    """The optimum of each named start, best first."""
    starts = zip(names, robust_starts(rows, q, names, symmetric=False), strict=True)
    optima = [
        replace(concentrate(rows, whitener_of(*start), size, max_steps, name), initial=start)
        for name, start in starts
    ]
    return best_first(optima)


def search_widely(
    rows: Floats, q: int, size: int, n_random: int, max_steps: int, rng: np.random.Generator
) -> list[Optimum]:
    """Distinct optima from deterministic and random starts, best first, whatever the order of ``rows``."""
    order, ordered = _canonical(rows)
    m, d = rows.shape
    n_sample = max(SCREENING_ROWS, ROWS_PER_COLUMN * d)
    sample = ordered if m <= 2 * n_sample else ordered[np.sort(rng.choice(m, n_sample, replace=False))]
    share = ceil(size * len(sample) / m)

    announce("searching for the best subset")
    core = _central_rows(sample, share, max_steps)
    starts = [whitener_of(*start) for start in robust_starts(sample, q, START_NAMES, symmetric=True)]
    starts.append(subset_whitener(core, d - q))
    optima = [
        concentrate(sample, whitener, share, max_steps, name)
        for name, whitener in zip((*START_NAMES, "core"), starts, strict=True)
    ]
    screened = [
        concentrate(sample, subset_whitener(subset, d - q), share, SCREENING_STEPS, "random")
        for subset in _small_subsets(sample, core, n_random, rng)
    ]
    optima += _continued(_distinct(screened)[:SEMIFINALISTS], sample, share, max_steps)
    if sample is not ordered:
        optima = _continued(_distinct(optima)[:FINALISTS], ordered, size, max_steps)
    back = np.argsort(order)
    return [replace(optimum, support=optimum.support[back]) for optimum in _distinct(optima)]


def _canonical(rows: Floats) -> tuple[Indices, Floats]:
    """Orient and sort the rows by their values, then by leverage, which no change of units alters."""
    leading = rows[np.arange(len(rows)), (rows != 0).argmax(axis=1)]
    oriented = rows * np.where(leading < 0, -1.0, 1.0)[:, None] + 0.0
    order = np.lexsort(oriented.T[::-1])
    leverage = squared_lengths(np.linalg.qr(oriented[order])[0])
    order = order[np.argsort(leverage.astype(np.float32), kind="stable")]
    return order, oriented[order]


def _central_rows(rows: Floats, size: int, max_steps: int) -> Floats:
    """The most concentrated rows in covariates and responses together, which leaves out leverage points."""
    whitener = subset_whitener(unit_rows(rows), rows.shape[1])
    return rows[concentrate(rows, whitener, size, max_steps, "core").support]


def _small_subsets(rows: Floats, core: Floats, count: int, rng: np.random.Generator) -> Iterator[Floats]:
    """Every other one comes from the core, since with many columns few small subsets are clean."""
    for draw in range(count):
        pool = core if draw % 2 else rows
        yield pool[rng.choice(len(pool), min(len(pool), rows.shape[1] + 1), replace=False)]


def _continued(optima: list[Optimum], rows: Floats, size: int, max_steps: int) -> list[Optimum]:
    return [concentrate(rows, optimum.whitener, size, max_steps, optimum.start) for optimum in optima]


def _distinct(optima: list[Optimum]) -> list[Optimum]:
    unique: dict[bytes, Optimum] = {}
    for optimum in optima:
        unique.setdefault(optimum.support.tobytes(), optimum)
    return best_first(list(unique.values()))


def concentrate(rows: Floats, whitener: Floats, size: int, max_steps: int, start: str) -> Optimum:
    """Refit on the ``size`` rows with the smallest residuals until they repeat."""
    whitener, support = np.array(whitener, order="C"), np.zeros(len(rows), dtype=bool)
    log_determinant, converged = _concentrate(rows, whitener, support, size, max_steps)
    return Optimum(start, whitener, support, log_determinant, converged)


def subset_whitener(rows: Floats, p: int) -> Floats:
    """The least-squares fit to ``rows``."""
    whitener = np.empty((rows.shape[1], p))
    _whiten(rows.T @ rows, whitener)
    return whitener


def whitener_of(coef: Floats, covariance: Floats) -> Floats:
    inverse_root = np.empty(covariance.shape)
    _whiten(np.ascontiguousarray(covariance), inverse_root)
    return np.vstack([-coef @ inverse_root, inverse_root])


@compiled
def _whiten(gram: Floats, whitener: Floats) -> float:
    """Fill ``whitener`` and return the log-determinant. A dependent covariate gets coefficient zero."""
    d, p = whitener.shape
    factor, inverse_pivots, log_determinant = np.empty((d, d)), np.empty(d), 0.0
    for i in range(d):
        pivot = gram[i, i]
        for j in range(i):
            total = gram[i, j]
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            factor[i, j] = total * inverse_pivots[j]
            pivot -= factor[i, j] * factor[i, j]
        if pivot > SINGULAR * gram[i, i]:
            inverse_pivots[i] = 1.0 / np.sqrt(pivot)
            if i >= d - p:
                log_determinant += np.log(pivot)
        elif i < d - p:
            inverse_pivots[i] = 0.0
        else:
            inverse_pivots[i] = 1.0 / np.sqrt(SINGULAR * (gram[i, i] + SINGULAR))
            log_determinant = -np.inf
    for column in range(p):
        for i in range(d - 1, -1, -1):
            total = 1.0 if i == d - p + column else 0.0
            for k in range(i + 1, d):
                total -= factor[k, i] * whitener[k, column]
            whitener[i, column] = total * inverse_pivots[i]
    return log_determinant


@compiled
def _concentrate(rows: Floats, whitener: Floats, support: Mask, size: int, steps: int) -> tuple[float, bool]:
    m, d = rows.shape
    distances, scratch, subset = np.empty(m), np.empty(m), np.empty((size, d))
    chosen = np.empty(m + 1, np.intp)
    log_determinant = np.inf
    for _ in range(steps):
        residuals = np.dot(rows, whitener)
        for i in range(m):
            total = 0.0
            for j in range(residuals.shape[1]):
                total += residuals[i, j] * residuals[i, j]
            distances[i] = total if total < np.inf else np.inf
        if keep_smallest(distances, size, scratch, support) == 0:
            return log_determinant, True
        count = 0
        for i in range(m):
            chosen[count] = i
            count += support[i]
        for i in range(size):
            for j in range(d):
                subset[i, j] = rows[chosen[i], j]
        previous, log_determinant = log_determinant, _whiten(np.dot(subset.T, subset), whitener)
        # Tied rows can trade places for ever without lowering the objective.
        if log_determinant >= previous - TIE:
            return log_determinant, True
    return log_determinant, False
