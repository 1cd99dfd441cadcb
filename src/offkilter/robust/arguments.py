"""The arguments of the estimators of this package."""

from typing import Any

import numpy as np

from offkilter.columns.tables import complete_table
from offkilter.core.arguments import (
    bad_argument,
    check_choice,
    check_count,
    check_support_fraction,
    support_size,
)
from offkilter.core.arrays import Floats

SUPPORT_RULES = ("fraction", "robustbase")


def subset_size(n: int, dim: int, support_fraction: Any, *, support_rule: str = "fraction") -> int:
    """The number of rows in the subset of an MCD or LTS fit.

    Parameters
    ----------
    n, dim : int
        The numbers of rows and of columns. For a regression, an intercept counts as a column.
    support_fraction : float or None
        From 0.5 to 1. None gives the size with the highest breakdown value, m = floor((n + dim + 1) / 2).
    support_rule : {"fraction", "robustbase"}, default "fraction"
        "fraction" takes that share of the rows, rounded down, but at least m. "robustbase" reads it as
        R's ``alpha``: the size runs linearly from m at 0.5 to n at 1, and is rounded down.

    Returns
    -------
    int

    Examples
    --------
    >>> subset_size(75, 3, 0.75), subset_size(75, 3, 0.75, support_rule="robustbase")
    (56, 57)
    """
    check_choice("support_rule", support_rule, SUPPORT_RULES)
    least = (n + dim + 1) // 2
    if support_rule == "fraction" or support_fraction is None:
        return support_size(n, support_fraction, least)
    check_support_fraction(support_fraction)
    return int(2 * least - n + 2 * (n - least) * float(support_fraction))


def finite_values(data: Any, name: str) -> Floats:
    """A table's numbers alone. An array that needs no conversion is spared the cost of a DataFrame."""
    plain = type(data) is np.ndarray and data.dtype == np.float64 and data.ndim in (1, 2) and data.size
    if plain and np.isfinite(data).all():
        return np.reshape(data, (len(data), -1))
    return complete_table(data, name).values


def check_subset_size(n: int, dim: int, h: int) -> None:
    """Refuse a subset that is larger than the sample or too small to have a covariance of full rank."""
    for name, value in (("n", n), ("dim", dim), ("h", h)):
        check_count(name, value)
    if not dim < h <= n:
        raise bad_argument("h", f"exceed the {dim} dimensions and be at most the {n} rows", h)
