"""Maximum likelihood for a Kronecker covariance, on many samples at once.

A sample is held as (rows, observations, columns). In that layout multiplying every observation from
the left, or from the right, is one matrix product. Any leading axes count samples.
"""

from typing import NamedTuple

import numpy as np

from offkilter.columns.screen import COLLINEAR
from offkilter.core.arrays import Floats

#: Variances are raised to this, so that a constant row stays finite. The data are of order one.
LEAST_VARIANCE = 1e-24

#: The change in a factor at which a final estimate has converged, and its rounding per unit of condition.
TOLERANCE, _ROUNDING = 1e-11, 1e-15


class Factor(NamedTuple):
    """A row or column covariance. ``whitener @ covariance @ whitener.T`` is the identity."""

    covariance: Floats
    whitener: Floats
    log_determinant: Floats
    singular: np.ndarray


class KroneckerFit(NamedTuple):
    mean: Floats
    row: Factor
    column: Factor
    converged: bool

    @property
    def log_determinant(self) -> Floats:
        """Of the Kronecker product of the two factors."""
        n_rows, _, n_columns = self.mean.shape[-3:]
        return n_columns * self.row.log_determinant + n_rows * self.column.log_determinant

    @property
    def singular(self) -> np.ndarray:
        return self.row.singular | self.column.singular


def factorise(covariance: Floats) -> Factor:
    """The whitener and determinant, through the correlations so that singularity does not depend on units."""
    variances = np.diagonal(covariance, axis1=-2, axis2=-1)
    spread = np.sqrt(np.maximum(variances, LEAST_VARIANCE))
    values, vectors = np.linalg.eigh(covariance / (spread[..., :, None] * spread[..., None, :]))
    singular = (values[..., 0] < COLLINEAR) | (variances.min(axis=-1) < LEAST_VARIANCE)
    values = np.maximum(values, COLLINEAR)
    whitener = vectors.mT / np.sqrt(values)[..., :, None] / spread[..., None, :]
    return Factor(covariance, whitener, np.log(values).sum(-1) + 2 * np.log(spread).sum(-1), singular)


def _wide(sample: Floats) -> Floats:
    return sample.reshape(*sample.shape[:-2], -1)


def _tall(sample: Floats) -> Floats:
    return sample.reshape(*sample.shape[:-3], -1, sample.shape[-1])


def _from_left(matrix: Floats, sample: Floats) -> Floats:
    return (matrix @ _wide(sample)).reshape(sample.shape)


def _from_right(sample: Floats, matrix: Floats) -> Floats:
    return (_tall(sample) @ np.ascontiguousarray(matrix.mT)).reshape(sample.shape)


def fit_kronecker(
    sample: Floats, start: Floats | None = None, max_iter: int = 1000, tol: float = TOLERANCE
) -> KroneckerFit:
    """Maximise the matrix normal likelihood over one factor at a time (Dutilleul, 1999).

    ``start`` is a column whitener. Every pass lowers the determinant, so a few passes are enough for
    a concentration step. Iteration ends when a pass leaves the column factor within ``tol``.
    """
    n_rows, n, n_columns = sample.shape[-3:]
    mean = np.full((1, n), 1 / n) @ sample
    centred = sample - mean
    whitener = np.eye(n_columns) if start is None else start
    for _ in range(max_iter):
        wide = _wide(_from_right(centred, whitener))
        row = factorise(wide @ wide.mT / (n * n_columns))
        tall = _tall(_from_left(row.whitener, centred))
        column = factorise(tall.mT @ tall / (n * n_rows))
        change = np.abs(whitener @ column.covariance @ whitener.mT - np.eye(n_columns)).max(axis=(-2, -1))
        whitener = column.whitener
        # Rounding in the change grows with the conditioning of the factors.
        noise = _ROUNDING * (_conditioning(row) + _conditioning(column))
        if converged := bool(np.all((change < tol + noise) | row.singular | column.singular)):
            break
    return KroneckerFit(mean, row, column, converged)


def _conditioning(factor: Factor) -> Floats:
    variances = np.diagonal(factor.covariance, axis1=-2, axis2=-1)
    return ((factor.whitener**2).sum(axis=-2) * variances).sum(axis=-1)


def _whitened(sample: Floats, fit: KroneckerFit) -> Floats:
    return _from_right(_from_left(fit.row.whitener, sample - fit.mean), fit.column.whitener)


def squared_distances(sample: Floats, fit: KroneckerFit) -> Floats:
    """The squared GMD of each observation, for each fit."""
    whitened = _whitened(sample, fit)
    whitened *= whitened
    return whitened.sum(axis=-3) @ np.ones(sample.shape[-1])


def cell_contributions(sample: Floats, fit: KroneckerFit) -> Floats:
    """Shapley values of the cells: D * (inv(row covariance) D inv(column covariance)), D = X - mean."""
    solved = _from_right(_from_left(fit.row.whitener.mT, _whitened(sample, fit)), fit.column.whitener.mT)
    return (sample - fit.mean) * solved
