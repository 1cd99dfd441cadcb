"""Distances between matrices when the covariance factors are known."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from offkilter.core.arrays import Floats
from offkilter.core.containers import has_row_labels, labelled
from offkilter.core.errors import InputError
from offkilter.core.matching import match
from offkilter.core.wording import argument

#: The asymmetry, as a correlation, that rounding or printing can leave in a covariance.
_ASYMMETRY = 1e-8


def refusal(name: str, problem: str, remedy: str = "", **place: Any) -> InputError:
    """The error for the argument ``name``."""
    return InputError(argument(name) + f" {problem}.", remedy, argument=name, place=place)


def finite_array(values: ArrayLike, name: str) -> Floats:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise refusal(name, "must be a rectangular array of numbers") from None
    if not np.isfinite(array).all():
        place = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise refusal(name, f"has a missing or infinite value at {place}", "Correct it.", position=place)
    return array


def _in_order(table: Any, rows: pd.Index, columns: pd.Index, name: str) -> Any:
    frame = labelled(table)
    if not isinstance(frame, pd.DataFrame):
        return table
    at = match(frame.index, rows, name, "row", labelled=has_row_labels(table), other="the matrices")
    return frame.iloc[at, match(frame.columns, columns, name, other="the matrices")]


def aligned_factors(row_covariance: Any, column_covariance: Any, *matrices: Any) -> tuple[Any, Any]:
    """The two factors in the order of the first of ``matrices`` that has labels."""
    for like in map(labelled, matrices):
        if isinstance(like, pd.DataFrame):
            row = _in_order(row_covariance, like.index, like.index, "row_covariance")
            return row, _in_order(column_covariance, like.columns, like.columns, "column_covariance")
    return row_covariance, column_covariance


def cholesky_factor(covariance: ArrayLike | None, size: int, name: str) -> Floats:
    """The lower Cholesky factor of a row or column covariance; None stands for the identity."""
    matrix = np.eye(size) if covariance is None else finite_array(covariance, name)
    if matrix.shape != (size, size):
        raise refusal(name, f"must be {size} x {size} to fit the matrices; got shape {matrix.shape}")
    spread = np.sqrt(np.abs(np.diag(matrix)))
    if (np.abs(matrix - matrix.T) > _ASYMMETRY * np.outer(spread, spread)).any():
        raise refusal(name, "must be symmetric")
    try:
        return np.asarray(np.linalg.cholesky(matrix), dtype=float)
    except np.linalg.LinAlgError:
        raise refusal(name, "must be positive definite") from None


def matrix_distance(
    X: ArrayLike,
    Y: ArrayLike,
    row_covariance: ArrayLike | None = None,
    column_covariance: ArrayLike | None = None,
) -> Floats:
    """The distance sqrt(tr(inv(Psi) (X - Y)' inv(Sigma) (X - Y))), Rezaei and Ahmadi's equation 1.

    Parameters
    ----------
    X, Y : array of shape (..., rows, columns)
        Matrices, or stacks of them that broadcast.
    row_covariance, column_covariance : array, optional
        Sigma and Psi. With both left out this is the Frobenius distance. Where they, or both matrices, are
        labelled tables, they are matched by label.

    Returns
    -------
    ndarray
        One distance per matrix.

    See Also
    --------
    gmd : The distance from a mean.

    Examples
    --------
    >>> float(matrix_distance([[3, 0], [0, 8]], [[0, 0], [0, 0]], row_covariance=[[1, 0], [0, 4]]))
    5.0
    """
    first, like = finite_array(X, "X"), labelled(X)
    ordered = _in_order(Y, like.index, like.columns, "Y") if isinstance(like, pd.DataFrame) else Y
    second = finite_array(ordered, "Y")
    row_covariance, column_covariance = aligned_factors(row_covariance, column_covariance, X, Y)
    try:
        if min(first.ndim, second.ndim) < 2 or first.shape[-2:] != second.shape[-2:]:
            raise ValueError
        difference = first - second
    except ValueError:
        problem = f"Expected matrices of one shape; got {first.shape} and {second.shape}."
        raise InputError(problem, "Give both the same rows and columns.", argument="X") from None
    left = np.linalg.inv(cholesky_factor(row_covariance, difference.shape[-2], "row_covariance"))
    right = np.linalg.inv(cholesky_factor(column_covariance, difference.shape[-1], "column_covariance"))
    # Each difference is measured in its own largest value, so that squares neither overflow nor vanish.
    size = np.abs(difference).max(axis=(-2, -1), keepdims=True, initial=np.finfo(float).tiny)
    with np.errstate(over="ignore"):
        return size[..., 0, 0] * np.linalg.norm(left @ (difference / size) @ right.T, axis=(-2, -1))


def gmd(
    X: ArrayLike,
    mean: ArrayLike,
    row_covariance: ArrayLike | None = None,
    column_covariance: ArrayLike | None = None,
) -> Floats:
    """The generalized Mahalanobis distance (equation 2): ``matrix_distance`` from the mean.

    Parameters
    ----------
    X : array of shape (..., rows, columns)
    mean : array of shape (rows, columns)
    row_covariance, column_covariance : array, optional
        The identity if left out.

    Returns
    -------
    ndarray
        One distance per matrix, not squared.

    See Also
    --------
    MatrixDetector : Estimates the mean and the covariance.

    References
    ----------
    Rezaei and Ahmadi (2023), "Generalized Mahalanobis distance and its application in detecting matrix
    outliers", Filomat.

    Examples
    --------
    >>> gmd([[[1, 1], [1, 1]], [[0, 0], [0, 3]]], mean=[[0, 0], [0, 0]])
    array([2., 3.])
    """
    finite_array(mean, "mean")
    return matrix_distance(X, mean, row_covariance, column_covariance)
