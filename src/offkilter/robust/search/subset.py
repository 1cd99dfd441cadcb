"""The search for the subset of ``h`` rows with the smallest covariance determinant."""

import numpy as np

from offkilter.core.arguments import check_choice
from offkilter.core.arrays import Floats, Mask
from offkilter.robust.geometry import Moments, overall_moments, squared_lengths
from offkilter.robust.search import multistart, wide
from offkilter.robust.search.batch import Design
from offkilter.robust.search.enumeration import count_subsets, enumerate_subsets
from offkilter.robust.search.starts import pursuit_scores, shape_scores
from offkilter.robust.ties import first_least, smallest

ALGORITHMS = ("auto", "deterministic", "fast", "exact")

#: "auto" enumerates up to this many subsets of up to this many rows, which takes a few milliseconds.
_MOST_ENUMERATED, _MOST_ENUMERATED_ROWS = 2_500_000, 200
#: The random starts of FAST-MCD.
N_STARTS = 500
#: Up to this many columns they need no others: with half of the rows bad, eight of them are still clean.
_MOST_UNAIDED = 5
#: Up to this many columns subsets step together; beyond, one at a time is quicker.
_NARROW = 32
#: Beyond this many columns, the starts that need an eigendecomposition cost more than the search.
_MOST_SHAPED = 200
#: Up to there, this many starts look for a second cluster, and this many survive each of the first steps.
#: Beyond, a step is so costly that one does.
_N_PURSUED, _WIDE_SURVIVORS = 3, (4, 2)


def choose_algorithm(algorithm: str, n: int, p: int, h: int) -> str:
    """What "auto" stands for at this size."""
    check_choice("algorithm", algorithm, ALGORITHMS)
    if algorithm != "auto":
        return algorithm
    if p == 1 or (n <= _MOST_ENUMERATED_ROWS and count_subsets(n, h) <= _MOST_ENUMERATED):
        return "exact"
    return "fast" if p <= _NARROW else "deterministic"


def search(
    standard: Floats,
    h: int,
    algorithm: str,
    rng: np.random.Generator,
    overall: Moments | None = None,
    n_starts: int = N_STARTS,
) -> Mask:
    """The best subset found in standardised data of full rank; a singular one if there is an exact fit."""
    n, p = standard.shape
    algorithm = choose_algorithm(algorithm, n, p, h)
    if h == n:
        return np.ones(n, bool)
    # A value shared by over half of a column is its median.
    if np.count_nonzero(zeros := standard == 0) >= h and (ties := zeros.sum(axis=0)).max() >= h:
        return smallest(np.where(standard[:, ties.argmax()] == 0, squared_lengths(standard), np.inf), h)
    if p == 1:
        return _best_window(standard[:, 0], h)
    if algorithm == "exact":
        return enumerate_subsets(standard, h, 1).masks[0]
    if algorithm == "deterministic":
        rng = np.random.default_rng(0)  # Only to thin a large sample.
    rows = multistart.pool_rows(n, p + 1, rng)
    pool = standard if len(rows) == n else standard[rows]
    if len(rows) < n or overall is None:
        overall = overall_moments(pool)
    if overall.singular:  # A rare value that the pool lacks.
        rows, pool, overall = np.arange(n), standard, overall_moments(standard)
    size = multistart.scaled_size(h, n, len(rows))
    if algorithm == "fast" and p <= _MOST_UNAIDED:
        starts = np.empty((0, len(pool)), bool)
    else:
        starts = smallest(_start_scores(pool, overall), size)
    if p > _NARROW:
        if algorithm == "fast":
            design = Design(_columns(pool), regression=False)
            drawn = design.fit(multistart.random_starts(design, size, n_starts, rng))
            starts = np.vstack([starts, multistart.leading(drawn, multistart.N_FINALISTS).subsets])
        return wide.best_subset(standard, h, pool, starts, _WIDE_SURVIVORS if p <= _MOST_SHAPED else (1,))
    design = Design(_columns(pool), regression=False)
    if len(starts):
        starts = design.nearest(design.fit(starts), size)
    if algorithm == "fast":
        starts = np.vstack([starts, multistart.random_starts(design, size, n_starts, rng)])
    finalists = multistart.leading(design.fit(starts), len(starts))
    return multistart.finish(design.columns if len(rows) == n else _columns(standard), h, design, finalists)


def _best_window(x: Floats, h: int) -> Mask:
    """In one dimension the best subset is a run of the sorted values."""
    order = np.argsort(x, kind="stable")
    n, ordered = len(x), x[order] - x[order[len(x) // 2]]
    # Every window covers position n - h, so sums taken outwards from there never subtract an outlier.
    left, right = ordered[: n - h][::-1], ordered[n - h :]
    sums, squares = (
        np.r_[0.0, np.cumsum(left**power)][::-1] + np.r_[0.0, np.cumsum(right**power)][2 * h - n :]
        for power in (1, 2)
    )
    spreads = squares - sums**2 / h
    first = first_least(spreads)
    subset = np.zeros(n, bool)
    subset[order[first : first + h]] = True
    return subset


def _start_scores(standard: Floats, overall: Moments) -> Floats:
    shaped = standard.shape[1] <= _MOST_SHAPED
    if overall.singular:
        return squared_lengths(standard)[None]
    pursued = pursuit_scores(overall.whitened(standard), overall, _N_PURSUED if shaped else 1)
    return np.vstack([pursued, shape_scores(standard) if shaped else squared_lengths(standard)])


def _columns(standard: Floats) -> Floats:
    columns = np.empty((standard.shape[1] + 1, len(standard)))
    columns[0], columns[1:] = 1, standard.T
    return columns
