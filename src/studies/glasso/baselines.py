"""The methods that Figure 4 compares with. Each turns rows into a matrix of anomalies."""

import warnings

import numpy as np
from sklearn.covariance import MinCovDet

from offkilter import MCD
from offkilter.core.arrays import Floats
from studies.common.job import StudyError

#: Candes et al. stop when the residual is this share of the matrix.
PURSUIT_TOLERANCE = 1e-7

#: On a small matrix the pursuit can take thousands of passes; this many would mean that it has stalled.
MOST_PASSES = 200_000

#: scikit-learn's MCD starts on about 150 rows. With as many columns those are singular, and rounding
#: decides which subset it ends on. That changes the sizes of its entries, but not that all are nonzero.
SINGULAR_FROM = 150


def principal_component_pursuit(M: Floats) -> tuple[Floats, Floats]:
    """Split a symmetric M into low rank and sparse parts, minimising ``|L|_* + |S|_1 / sqrt(p)``.

    This is the algorithm of Candes, Li, Ma and Wright (2011), which the paper uses: an augmented Lagrangian
    with the fixed penalty ``p^2 / (4 |M|_1)``. The singular values of a symmetric matrix are the sizes of
    its eigenvalues, which are cheaper to find.
    """
    mu = float(M.size / (4 * np.abs(M).sum()))
    weight, sparse, dual = 1 / np.sqrt(len(M)), np.zeros_like(M), np.zeros_like(M)
    for _ in range(MOST_PASSES):
        values, vectors = np.linalg.eigh(M - sparse + dual / mu)
        low_rank = (vectors * _shrink(values, 1 / mu)) @ vectors.T
        sparse = _shrink(M - low_rank + dual / mu, weight / mu)
        residual = M - low_rank - sparse
        if np.linalg.norm(residual) <= PURSUIT_TOLERANCE * np.linalg.norm(M):
            return low_rank, sparse
        dual += mu * residual
    raise StudyError(f"Principal component pursuit did not converge in {MOST_PASSES:,} passes.")


def _shrink(values: Floats, by: float) -> Floats:
    return values - np.clip(values, -by, by)


def rpca_anomalies(X: Floats) -> Floats:
    return principal_component_pursuit(np.cov(X, rowvar=False))[1]


def mcd_anomalies(X: Floats) -> Floats:
    """What scikit-learn's MCD takes out of the sample covariance. The paper does not say how it used it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Determinant has increased")  # see SINGULAR_FROM
        return np.cov(X, rowvar=False) - MinCovDet(random_state=0).fit(X).covariance_


def own_mcd_anomalies(X: Floats) -> Floats:
    return np.cov(X, rowvar=False) - MCD().fit(X).covariance_


def threshold_anomalies(X: Floats) -> Floats:
    return np.cov(X, rowvar=False)
