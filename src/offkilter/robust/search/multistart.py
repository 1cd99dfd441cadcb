"""Many random starts, thinned in stages: FAST-MCD and FAST-LTS (Rousseeuw and Van Driessen)."""

import numpy as np

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.robust.search.band import settle
from offkilter.robust.search.batch import Design, Fits
from offkilter.robust.ties import ascending, best_distinct

#: As in those papers: starts are drawn in up to five groups of 300 rows, and ten go the whole way.
_GROUP_SIZE, _MOST_GROUPS, N_FINALISTS = 300, 5, 10
#: Rows for each variable that a group and the pool need at least, to tell good starts from bad.
_GROUP_ROWS, _POOL_ROWS = 5, 50
#: The share of the starts that is left after each of their first steps.
_SURVIVORS = (0.3, 0.1)
#: Starts are taken in batches whose matrices have at most this many cells.
_BATCH_CELLS = 2_000_000
#: A guard only: a descent ends when it stops gaining, which takes tens of steps.
_MOST_STEPS = 400
#: Up to this many rows, all finalists go the whole way and end with single swaps.
_MOST_SWAPPED = 5000
#: Of a long sample's pool, this many finalists take this many steps, on about this many rows.
_N_PROMOTED, _PROMOTION_STEPS, _PROMOTION_ROWS = 3, 2, 5000
#: Steps that finalists take in such a pool before they are compared.
_POOL_STEPS = 2
#: A sample is thinned only from this many times the pool's size; a smaller saving is not worth a stage.
_WORTH_THINNING = 1.5


def scaled_size(h: int, n: int, size: int) -> int:
    """The subset size that is to a subsample of ``size`` rows as ``h`` is to ``n``."""
    return -(-h * size // n)


def pool_rows(n: int, q: int, rng: np.random.Generator) -> Indices:
    """The rows on which starts are compared: all of them, or a random part of a large sample."""
    size = max(_GROUP_SIZE * _MOST_GROUPS, _POOL_ROWS * q)
    return np.arange(n) if n < _WORTH_THINNING * size else np.sort(rng.choice(n, size, replace=False))


def leading(fits: Fits, keep: int) -> Fits:
    """The ``keep`` best fits; of those whose objectives tie, only the first counts."""
    return fits.take(best_distinct(fits.objectives, keep))


def _elemental_subsets(n: int, size: int, count: int, rng: np.random.Generator) -> Indices:
    """The positions of ``count`` random subsets of ``size`` rows, by Floyd's algorithm."""
    lasts = np.arange(n - size, n)
    drawn = (rng.random((size, count)) * (lasts[:, None] + 1)).astype(np.intp)
    for k, last in enumerate(lasts):
        drawn[k, (drawn[:k] == drawn[k]).any(axis=0)] = last
    return drawn.T


def random_starts(pool: Design, h: int, n_starts: int, rng: np.random.Generator) -> Mask:
    """The best ``h``-subsets that elemental starts reach in a few steps.

    In a large sample they are drawn within small groups, and only each group's best see all rows.
    """
    q, n = pool.columns.shape
    size = max(_GROUP_SIZE, _GROUP_ROWS * q)
    n_groups = min(n // size, _MOST_GROUPS)
    if n_groups < 2:
        return _thinned(pool, 1, h, n_starts, rng).subsets[0]
    rows = rng.choice(n, (n_groups, size), replace=False)
    groups = Design(pool.columns[:, rows].swapaxes(0, 1), pool.regression)
    fits = _thinned(groups, n_groups, scaled_size(h, n, size), -(-n_starts // n_groups), rng)
    winners = _leading_in_groups(fits, -(-2 * N_FINALISTS // n_groups))
    winners = Fits._make(part.reshape(-1, *part.shape[2:]) for part in winners)
    return pool.carried(winners, h)


def _thinned(groups: Design, n_groups: int, h: int, n_starts: int, rng: np.random.Generator) -> Fits:
    q, n = groups.columns.shape[-2:]
    found, most = [], max(_BATCH_CELLS // (n_groups * q * q), N_FINALISTS)
    for done in range(0, n_starts, most):
        count = min(most, n_starts - done)
        starts = _elemental_subsets(n, q - groups.regression, n_groups * count, rng)
        fits = groups.fit(groups.start(starts.reshape(n_groups, count, -1), h))
        for share in _SURVIVORS:
            fits = _leading_in_groups(fits, max(int(share * count), N_FINALISTS))
            fits = groups.fit(groups.exchange_step(fits, h))
        found.append(_leading_in_groups(fits, 2 * N_FINALISTS))
    return Fits(*(np.concatenate(parts, axis=1) for parts in zip(*found, strict=True)))


def _leading_in_groups(fits: Fits, keep: int) -> Fits:
    """As many in each group, so repeats make up the number where too few are distinct."""
    orders = [
        order[np.argsort(~first, kind="stable")[:keep]] for order, first in map(ascending, fits.objectives)
    ]
    return fits.take((np.arange(len(orders))[:, None], np.array(orders)))


def finish(columns: Floats, h: int, pool: Design, finalists: Fits) -> Mask:
    """The best local minimum that the pool's finalists lead to, as a subset of all rows."""
    n, size = columns.shape[1], int(finalists.subsets[0].sum())
    if pool.columns.shape[1] == n:
        if size > _GROUP_SIZE:  # Each subset costs time here, while in a small sample each step does.
            finalists = pool.descend(finalists, pool.exchange_step, size, _POOL_STEPS)
            finalists = leading(finalists, 3 * N_FINALISTS // 2)
        return _finish_all(pool, h, finalists)
    finalists = pool.descend(leading(finalists, N_FINALISTS), pool.exchange_step, size, _POOL_STEPS)
    if n > _MOST_SWAPPED:
        return _finish_best(columns, h, pool, finalists)
    design = Design(columns, pool.regression)
    return _finish_all(design, h, design.fit(design.carried(finalists, h)))


def _finish_all(design: Design, h: int, finalists: Fits) -> Mask:
    """Take every finalist to a local minimum, by steps and then by single swaps."""
    if design.regression:
        from offkilter.robust.search.polishing import polish  # The MCD is spared the import of numba.

        objectives = polish(design.columns, finalists.subsets, h, _MOST_STEPS)
        return finalists.subsets[best_distinct(objectives, 1)[0]]
    finalists = leading(design.descend(finalists, design.exchange_step, h, _MOST_STEPS), N_FINALISTS)
    return leading(design.descend(finalists, design.swapped, h, _MOST_STEPS), 1).subsets[0]


def _finish_best(columns: Floats, h: int, pool: Design, finalists: Fits) -> Mask:
    """Compare a few finalists on part of a long sample, and take the best to a local minimum."""
    n, finalists = columns.shape[1], leading(finalists, _N_PROMOTED)
    grams = [pool.columns * subset @ pool.columns.T for subset in finalists.subsets]
    part = np.ascontiguousarray(columns[:, :: max(n // _PROMOTION_ROWS, 1)])
    size = scaled_size(h, n, part.shape[1])
    tried = [settle(part, gram, size, pool.regression, _PROMOTION_STEPS) for gram in grams]
    # The pool has the better test of a singular subset, so one that appears here does not decide.
    objectives = np.array([fit.objective for fit in tried])
    best = best_distinct(objectives, 1)[0] if np.isfinite(objectives).all() else 0
    return settle(columns, tried[best].gram, h, pool.regression, _MOST_STEPS).subset
