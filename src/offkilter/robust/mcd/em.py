"""Normal rows with missing values (NaN): conditional means and residuals, and estimation by EM."""

from collections.abc import Iterator

import numpy as np

from offkilter.columns.screen import cholesky
from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.robust.geometry import Moments, blocks

#: EM stops when no cell of the whitened covariance moves by this many standard errors, or after these steps.
_SETTLED, _MOST_STEPS = 0.02, 200
#: The weight, in rows, of a diagonal prior. With few complete rows the likelihood has no bound without it.
_PRIOR_ROWS = 0.01


def _missing_batches(missing: Mask) -> Iterator[tuple[Indices, Indices]]:
    """Batches of rows that have the same number of missing values, as a column, and their places."""
    counts = missing.sum(axis=1)
    for count in np.unique(counts[counts > 0]):
        members = np.flatnonzero(counts == count)
        for part in blocks(len(members), count**2, fewest=1):
            rows = members[part]
            yield rows[:, None], np.nonzero(missing[rows])[1].reshape(len(rows), count)


def _conditionals(rows: Floats, fit: Moments) -> tuple[Floats, list[tuple[Indices, Indices, Floats]]]:
    """The rows less the mean, with each missing value's conditional mean; and the conditional covariances."""
    missing, precision = np.isnan(rows), fit.solve(np.eye(len(fit.mean)))
    centred = np.where(missing, 0.0, rows - fit.mean)
    gradient = centred @ precision
    found: list[tuple[Indices, Indices, Floats]] = []
    for members, places in _missing_batches(missing):
        spread = np.asarray(np.linalg.inv(precision[places[:, :, None], places[:, None, :]]), float)
        centred[members, places] = -np.einsum("ijk,ik->ij", spread, gradient[members, places])
        found.append((members, places, spread))
    return centred, found


def filled(rows: Floats, fit: Moments, rng: np.random.Generator | None = None) -> Floats:
    """``rows`` with each missing value set to its conditional mean, or with ``rng`` to a conditional draw.

    The distance of a row filled with means is its distance in the columns that it has.
    """
    if not (missing := np.isnan(rows)).any():
        return rows
    centred, conditionals = _conditionals(rows, fit)
    if rng is not None:
        for members, places, spread in conditionals:
            noise = rng.standard_normal(places.shape)
            centred[members, places] += np.einsum("ijk,ik->ij", np.linalg.cholesky(spread), noise)
    return np.where(missing, centred + fit.mean, rows)


def conditional_residuals(rows: Floats, fit: Moments) -> Floats:
    """Each value's standardised residual from its regression on the other values that its row has."""
    centred, conditionals = _conditionals(rows, fit)
    precision = fit.solve(np.eye(len(fit.mean)))
    variances = np.tile(precision.diagonal(), (len(rows), 1))
    for members, places, spread in conditionals:
        for part in blocks(len(members), places.shape[1] * len(precision), fewest=1):
            cross = precision[places[part]]
            variances[members[part, 0]] -= (cross * (spread[part] @ cross)).sum(axis=1)
    return np.asarray(centred @ precision / np.sqrt(np.where(np.isnan(rows), np.nan, np.abs(variances))))


def diagonal_moments(size: int, variances: Floats) -> Moments:
    """Independent columns about zero, from which EM can start."""
    return Moments(size, np.zeros(len(variances)), np.diag(variances), *cholesky(np.diag(variances)))


def maximum_likelihood(rows: Floats, fit: Moments, factors: Floats | float = 1.0) -> Moments:
    """The moments of standardised rows with missing values, by EM from ``fit``.

    Each row's squares count ``factors`` times, to make up for the trimming that it passed.
    """
    n, p = rows.shape
    for _ in range(_MOST_STEPS):
        centred, conditionals = _conditionals(rows, fit)
        shift = centred.mean(axis=0)
        centred -= shift
        scatter = (centred.T * factors) @ centred + _PRIOR_ROWS * np.eye(p)
        for _, places, spread in conditionals:
            # The regression was fitted to these rows too. Uncorrected, its variance shrinks at each step.
            inflation = n / max(n - p + places.shape[1], n / 2)
            cells = places[:, :, None] * p + places[:, None, :]
            scatter += np.bincount(cells.ravel(), spread.ravel(), p * p).reshape(p, p) * inflation
        before, fit = fit, Moments(n, fit.mean + shift, scatter / n, *cholesky(scatter / n))
        if fit.singular:
            return before
        change = before.solve(fit.covariance) - np.eye(p)
        if np.abs(change * change.T).max() * n < _SETTLED**2:
            break
    return fit
