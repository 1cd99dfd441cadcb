"""The search for the matrix MCD subset (Mayrhofer, Radojicic and Filzmoser)."""

import numpy as np

from offkilter.core.arrays import Floats, Indices
from offkilter.core.progress import announce
from offkilter.matrix.kronecker.likelihood import KroneckerFit, fit_kronecker, squared_distances
from offkilter.robust.ties import ascending, smallest

#: The starts are tried on at most this many observations, unless the shape needs more.
SCREENING_SIZE = 300

#: Cells handled at once while screening: the starts times the size of the screening sample.
SCREENING_CELLS = 1_500_000

#: FastMCD's 500 starts and ten finalists; large matrices get fewer starts, since each costs more.
LEAST_STARTS, MOST_STARTS, FINALISTS = 50, 500, 10

#: The screening sample holds at least this many elemental sets, or its subsets would be nearly singular.
_ELEMENTAL_SETS = 10

#: Steps end when the log-determinant moves by less, or at a number that no search has been seen to need.
_LEAST_GAIN, _MOST_STEPS = 1e-7, 200


def elemental_size(n_rows: int, n_columns: int) -> int:
    """The fewest observations that determine both factors."""
    return int(n_rows / n_columns + n_columns / n_rows) + 2


def _take(sample: Floats, subsets: Indices) -> Floats:
    """One sample per subset."""
    return np.ascontiguousarray(np.moveaxis(sample.take(subsets, axis=1), 0, -3))


def _nearest(distances: Floats, h: int) -> Indices:
    return np.nonzero(smallest(distances, h))[-1].reshape(*distances.shape[:-1], h)


def _step(sample: Floats, fits: KroneckerFit, h: int) -> tuple[Indices, KroneckerFit]:
    """A concentration step for each fit."""
    subsets = _nearest(squared_distances(sample, fits), h)
    return subsets, fit_kronecker(_take(sample, subsets), fits.column.whitener, max_iter=1)


def _best(subsets: Indices, objective: Floats, count: int) -> Indices:
    """The ``count`` best distinct subsets."""
    distinct = {subsets[i].tobytes(): None for i in ascending(objective)[0]}
    return np.array([np.frombuffer(key, dtype=subsets.dtype) for key in list(distinct)[:count]])


def _screen(sample: Floats, h: int, rng: np.random.Generator) -> Indices:
    """The most promising subsets after two concentration steps from each start."""
    n_rows, n, n_columns = sample.shape
    n_starts = int(np.clip(SCREENING_CELLS // sample.size, LEAST_STARTS, MOST_STARTS))
    batch = max(1, SCREENING_CELLS // sample.size)
    elemental = rng.random((n_starts, n)).argsort(axis=1)[:, : elemental_size(n_rows, n_columns)]
    # Long shapes have large elemental sets, which are seldom clean. The sample is ordered by distance
    # from the cellwise median, so its first h observations make a start that needs no luck.
    starts = [np.arange(h)[None], *(elemental[i : i + batch] for i in range(0, n_starts, batch))]
    found, objective = [], []
    for done, start in enumerate(starts):
        announce("trying starts", done / len(starts))
        fits = fit_kronecker(_take(sample, start), max_iter=2)
        for _ in range(2):
            subsets, fits = _step(sample, fits, h)
        found.append(subsets)
        objective.append(fits.log_determinant)
    return _best(np.concatenate(found), np.concatenate(objective), FINALISTS)


def _converge(sample: Floats, fits: KroneckerFit, h: int) -> tuple[Indices, KroneckerFit]:
    """Concentration steps until no determinant falls."""
    for _ in range(_MOST_STEPS):
        before = fits.log_determinant
        subsets, fits = _step(sample, fits, h)
        if np.all((np.abs(before - fits.log_determinant) < _LEAST_GAIN) | fits.singular):
            break
    return subsets, fits


def mmcd_subset(sample: Floats, h: int, rng: np.random.Generator) -> Indices:
    """The ``h`` observations whose Kronecker covariance has the least determinant found.

    ``sample`` is (rows, observations, columns), nearest to the cellwise median first.
    """
    n_rows, n, n_columns = sample.shape
    size = min(n, max(SCREENING_SIZE, _ELEMENTAL_SETS * elemental_size(n_rows, n_columns)))
    screened = sample if size == n else sample.take(np.sort(rng.choice(n, size, replace=False)), axis=1)
    h_screened = -(-h * size // n)
    finalists = fit_kronecker(_take(screened, _screen(screened, h_screened, rng)), max_iter=3)
    subsets, fits = _converge(screened, finalists, h_screened)
    if size < n:
        # A small sample ranks near ties by chance, so its best few are compared on all the data.
        fits = fit_kronecker(_take(screened, _best(subsets, fits.log_determinant, 3)), max_iter=3)
        for _ in range(2):
            subsets, fits = _step(sample, fits, h)
        fits = fit_kronecker(_take(sample, _best(subsets, fits.log_determinant, 1)), max_iter=2)
        subsets, fits = _converge(sample, fits, h)
    return _best(subsets, fits.log_determinant, 1)[0]
