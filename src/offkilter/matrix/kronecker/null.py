"""Null distributions of the squared distance when the mean and a Kronecker covariance are estimated.

No exact distribution is known. Estimating the two factors from nu = n - 1 degrees of freedom changes the
distance's variance by the share a / nu, to first order, where

    a = (rows^2 + rows + columns^2 + columns - 2) / cells + 1.

The Beta and F distributions below have that first order, and are exact in both cases that can be
solved: matrices of one column, and a covariance that is known up to a scalar.
"""

from offkilter.robust.distributions.nulls import ScaledBeta, ScaledF

#: The degrees of freedom from which ``fitted_null`` kept its level in simulations.
_LEAST_FREEDOM = 15


def _inflation(n_rows: int, n_columns: int) -> float:
    return (n_rows * (n_rows + 1) + n_columns * (n_columns + 1) - 2) / (n_rows * n_columns) + 1


def least_observations(n_rows: int, n_columns: int) -> int:
    """The fewest observations from which both factors can be estimated and distances tested."""
    return int(_inflation(n_rows, n_columns)) + 3


def fitted_null_holds(n: int, n_rows: int, n_columns: int) -> bool:
    """Whether ``fitted_null`` keeps its level. With fewer observations its upper tail is too short."""
    return min(n_rows, n_columns) == 1 or n - _inflation(n_rows, n_columns) >= _LEAST_FREEDOM


def fitted_null(n: int, n_rows: int, n_columns: int) -> ScaledBeta:
    """The distribution for one of the ``n`` observations that the estimates (divisor n) came from."""
    a, cells = _inflation(n_rows, n_columns), n_rows * n_columns
    rest = (n - 1 - a) * (cells + 2) / a + 2
    return ScaledBeta(cells / 2, rest / 2, scale=cells + rest)


def new_null(n: int, n_rows: int, n_columns: int) -> ScaledF:
    """The distribution for an observation that is independent of those ``n``."""
    a, cells = _inflation(n_rows, n_columns), n_rows * n_columns
    # The F distribution's mean, cells (n + 1) / (n - a), written so that it stays finite for the least n.
    m = (n - a) * (cells + 2) / a + 2
    return ScaledF(cells, m, scale=cells * (n + 1) * (cells + 2) / (a * m))
