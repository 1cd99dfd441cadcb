"""The data-driven penalty behind ``lam="auto"``.

In a graphical model correlation spreads: along a chain with lag-one correlation r, a variable's
correlations fall r, r^2, r^3, ..., and on Fisher's z scale no step down is wider than log(2) / 2,
whatever r. A sparse anomaly does not spread, so it stands above the variable's other correlations by a
wider step. Entries above such a step get a small penalty, and all others a prohibitive one. The
problem is not convex, so the solver also starts from a matrix with those entries cut to an ordinary size.
"""

import numpy as np
from scipy.linalg import cho_solve, lapack
from scipy.sparse.csgraph import connected_components

from offkilter.columns.screen import COLLINEAR
from offkilter.core.arrays import Floats, Mask

#: The widest step on Fisher's z scale between neighbouring correlations of a chain.
CHAIN_STEP = np.log(2) / 2

#: Standard errors of Fisher's z allowed on top of ``CHAIN_STEP``.
NOISE_ALLOWANCE = 2.5

#: The sample size assumed for a covariance matrix that comes without one.
ASSUMED_SAMPLES = 250

#: A hidden shared effect raises variances too, so it cannot take a correlation far past one.
SHARED_EFFECT_LIMIT = 1.25

#: The least share of its variance that a variable keeps in the cleaned covariance.
LEAST_VARIANCE = 0.01


def fisher_sizes(correlation: Floats) -> Floats:
    """The sizes of the correlations on Fisher's z scale, finite and with a zero diagonal."""
    z = np.arctanh(np.minimum(np.abs(correlation), 1 - COLLINEAR))
    np.fill_diagonal(z, 0)
    return z


def wide_step(n_samples: int | None) -> float:
    """The step on that scale that neither a chain nor chance explains."""
    return float(CHAIN_STEP + NOISE_ALLOWANCE / np.sqrt(n_samples or ASSUMED_SAMPLES))


def standing_out(correlation: Floats, n_samples: int | None, max_partners: int) -> Mask:
    """The pairs that lie above a wide step in the ranked correlations of both their variables."""
    p, z = len(correlation), fisher_sizes(correlation)
    depth = min(max_partners, (p - 1) // 2) + 1  # Half of the others remain to compare the partners with.
    ranked = np.sort(np.partition(z, p - depth, axis=1)[:, p - depth :], axis=1)
    wide = np.diff(ranked, axis=1) > wide_step(n_samples)
    above = z >= np.where(wide, ranked[:, 1:], np.inf).min(axis=1, initial=np.inf)[:, None]
    return above & above.T


def ordinary_sizes(correlation: Floats, suspect: Mask) -> Floats:
    """How large each suspect entry would be without its anomaly; infinity for the other entries.

    A pair keeps the correlation that its strongest route through a third variable implies. A variance
    loses as much as the variable's largest anomaly, as it would if the pair shared one hidden effect.
    Neither gives up what the remaining variables account for.
    """
    size = np.abs(correlation)
    ordinary = np.where(suspect, 0.0, size)
    np.fill_diagonal(ordinary, 0)
    sizes = np.full_like(size, np.inf)
    for i in np.flatnonzero(suspect.any(axis=1)):
        partners = np.flatnonzero(suspect[i])
        sizes[i, partners] = (ordinary[partners] * ordinary[i]).max(axis=1)
        if size[i, partners].max() < SHARED_EFFECT_LIMIT:
            excess = (size[i, partners] - sizes[i, partners]).max()
            sizes[i, i] = max(1 - excess, ordinary[i].max(), LEAST_VARIANCE)
    return np.maximum(sizes, _accounted_for(correlation, suspect)) if suspect.any() else sizes


def _accounted_for(correlation: Floats, suspect: Mask) -> Floats:
    """The part of each suspect group's entries that is not its own, given all other variables.

    Taking more than the rest would leave F indefinite. Zero where the matrix is not definite to begin with.
    """
    accounted = np.zeros_like(correlation)
    factor, failed = lapack.dpotrf(correlation, lower=True)
    if failed or np.diag(factor).min() ** 2 < COLLINEAR:
        return accounted
    precision = cho_solve((factor, True), np.eye(len(factor)))
    _, group_of = connected_components(suspect, directed=False)
    for group in np.flatnonzero(np.bincount(group_of) > 1):
        members = np.flatnonzero(group_of == group)
        block = np.ix_(members, members)
        own = np.linalg.inv(precision[block])
        variance = np.diag(own).copy()
        shared = (suspect[block] * np.abs(own) / np.sqrt(np.outer(variance, variance))).max(axis=1)
        np.fill_diagonal(own, shared * variance)
        accounted[block] = (correlation[block] - (own + own.T) / 2) * np.sign(correlation[block])
    return accounted
