"""Distributions of a squared Mahalanobis distance when the data are normal and hold no outliers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.interpolate import CubicSpline

from offkilter.core.arguments import check_count
from offkilter.core.arrays import Floats
from offkilter.core.errors import InputError

#: The knots of the spline that gives p-values, and the number of distances from which that is quicker.
_KNOTS, _SPLINED_FROM = 1024, 6000
#: The bridge of `Trimmed` spans this factor in p-value on either side of the trim. It starts from no more
#: than this share of its far end, so that it has a slope.
_BRIDGE_SPAN, _BRIDGE_START = 1.1, 0.999
#: The cutoff where every regular distance is zero: above rounding, and below any real distance.
_JUST_POSITIVE = 1e-9


class NullDistribution(Protocol):
    """The distribution of a squared distance. Both methods take a number or an array."""

    def sf(self, squared_distance: ArrayLike) -> Any:
        """The p-value of a squared distance."""

    def isf(self, alpha: ArrayLike) -> Any:
        """The squared distance whose p-value is ``alpha``."""


@dataclass(frozen=True)
class ChiSquare:
    """The chi-square distribution on ``dim`` degrees of freedom."""

    dim: int

    def sf(self, squared_distance: ArrayLike) -> Any:
        return special.chdtrc(self.dim, np.maximum(squared_distance, 0.0))

    def isf(self, alpha: ArrayLike) -> Any:
        return special.chdtri(self.dim, alpha)


@dataclass(frozen=True)
class ScaledBeta:
    """``scale`` times a Beta(a, b) variable."""

    a: float
    b: float
    scale: float

    def sf(self, squared_distance: ArrayLike) -> Any:
        return special.betainc(self.b, self.a, np.clip(1 - np.divide(squared_distance, self.scale), 0, 1))

    def isf(self, alpha: ArrayLike) -> Any:
        return self.scale * special.betainccinv(self.a, self.b, alpha)


@dataclass(frozen=True)
class ScaledF:
    """``scale`` times an F variable on ``dim`` and ``dof`` degrees of freedom."""

    dim: int
    dof: float
    scale: float

    def sf(self, squared_distance: ArrayLike) -> Any:
        return special.fdtrc(self.dim, self.dof, np.maximum(squared_distance, 0.0) / self.scale)

    def isf(self, alpha: ArrayLike) -> Any:
        with np.errstate(divide="ignore"):
            odds = 1 / special.betaincinv(self.dof / 2, self.dim / 2, alpha) - 1
        return self.scale * self.dof / self.dim * odds


def chi2_null(dim: int) -> NullDistribution:
    """The distribution of a squared distance when the mean and covariance are known.

    Parameters
    ----------
    dim : int
        The number of columns.

    Returns
    -------
    NullDistribution

    See Also
    --------
    beta_null : When they are estimated.

    Examples
    --------
    >>> print(f"{chi2_null(2).isf(0.025):.4f}")
    7.3778
    """
    check_count("dim", dim)
    return ChiSquare(dim)


def beta_null(n: int, dim: int) -> NullDistribution:
    """The distribution of a row's squared distance from the moments of the ``n`` rows it is among.

    ``n d^2 / (n - 1)^2`` is Beta(dim / 2, (n - dim - 1) / 2), exactly so for the divisor ``n - 1``
    (Theorem 3.1 of Rezaei and Ahmadi, 2023).

    Parameters
    ----------
    n, dim : int
        The numbers of rows and of columns.

    Returns
    -------
    NullDistribution

    See Also
    --------
    chi2_null : Its limit in large samples.

    References
    ----------
    Rezaei and Ahmadi (2023), "Generalized Mahalanobis distance and its application in detecting matrix
    outliers", Filomat.

    Examples
    --------
    >>> print(f"{beta_null(30, 16).isf(0.025) ** 0.5:.6f}")
    4.701158
    """
    check_count("dim", dim)
    check_count("n", n)
    if n < dim + 2:
        problem = f"The Beta distribution in {dim} dimensions needs at least {dim + 2} rows; got {n}."
        raise InputError(problem, "Add rows, or use fewer columns.", argument="n")
    return ScaledBeta(dim / 2, (n - dim - 1) / 2, (n - 1) ** 2 / n)


def new_row_null(n: int, dim: int, factor: float = 1.0) -> ScaledF:
    """The distribution for a row outside the ``n`` fitted, with ``factor`` times their covariance."""
    return ScaledF(dim, n - dim, (n + 1) * (n - 1) * dim / (n * (n - dim) * factor))


@dataclass(frozen=True)
class Rescaled:
    """``scale`` times a variable of another distribution."""

    base: NullDistribution
    scale: float

    def sf(self, squared_distance: ArrayLike) -> Any:
        return self.base.sf(np.divide(squared_distance, self.scale))

    def isf(self, alpha: ArrayLike) -> Any:
        return self.scale * self.base.isf(alpha)


@dataclass(frozen=True)
class Trimmed:
    """The distribution for the rows of a sample that was fitted without its farthest share ``trim``.

    Near rows are ``inside`` the fit and far ones ``outside``. Leaving a row out makes its distance
    jump, and a straight line bridges that jump, so the p-value is one falling function of the distance.
    """

    inside: NullDistribution
    outside: NullDistribution
    trim: float

    @cached_property
    def _bridge(self) -> tuple[list[float], list[float]]:
        levels = [_BRIDGE_SPAN * self.trim, self.trim / _BRIDGE_SPAN]
        far = self.outside.isf(levels[1])
        return [min(self.inside.isf(levels[0]), _BRIDGE_START * far), far], levels

    def sf(self, squared_distance: ArrayLike) -> Any:
        distance = np.asarray(squared_distance, dtype=float)
        ends, levels = self._bridge
        flat = distance.ravel()
        pvalue = _many_pvalues(self.inside, np.fmin(flat, ends[0]), ends[0])
        others = np.flatnonzero(~(flat < ends[0]))
        far = flat[others]
        pvalue[others] = np.where(far > ends[1], self.outside.sf(far), np.interp(far, ends, levels))
        return pvalue.reshape(distance.shape)[()]

    def isf(self, alpha: ArrayLike) -> Any:
        level = np.asarray(alpha, dtype=float)
        ends, levels = self._bridge
        bridged = np.where(
            level < levels[1], self.outside.isf(level), np.interp(level, levels[::-1], ends[::-1])
        )
        return np.where(level > levels[0], np.minimum(self.inside.isf(level), ends[0]), bridged)[()]


def _many_pvalues(null: NullDistribution, distances: Floats, top: float) -> Floats:
    """``null.sf`` of distances up to ``top``. Many are read off a spline, true to nine digits."""
    if len(distances) < _SPLINED_FROM:
        return np.asarray(null.sf(distances))
    knots = np.arange(_KNOTS + 2.0)
    pieces = CubicSpline(knots, null.sf(top * (knots / _KNOTS) ** 2)).c
    place = np.sqrt(np.maximum(distances, 0) / top) * _KNOTS
    piece = place.astype(np.intp)
    place -= piece
    pvalue = pieces[0].take(piece)
    for coefficients in pieces[1:]:
        pvalue *= place
        pvalue += coefficients.take(piece)
    return np.asarray(np.minimum(pvalue, 1.0))


@dataclass(frozen=True)
class Warped:
    """Another distribution, with its log quantiles ``nominal`` moved to ``actual``. Both ascend."""

    base: NullDistribution
    nominal: Floats
    actual: Floats

    def sf(self, squared_distance: ArrayLike) -> Any:
        return self.base.sf(_shift(np.maximum(squared_distance, 0.0), self.actual, self.nominal))

    def isf(self, alpha: ArrayLike) -> Any:
        return _shift(self.base.isf(alpha), self.nominal, self.actual)


@dataclass(frozen=True)
class Relevelled:
    """Another distribution, with its log p-values ``nominal`` moved to ``actual``. Both ascend."""

    base: NullDistribution
    nominal: Floats
    actual: Floats

    def sf(self, squared_distance: ArrayLike) -> Any:
        return _shift(self.base.sf(squared_distance), self.nominal, self.actual)

    def isf(self, alpha: ArrayLike) -> Any:
        return self.base.isf(_shift(alpha, self.actual, self.nominal))


def _shift(values: ArrayLike, source: Floats, target: Floats) -> Any:
    """A map that is linear in logarithms between the given points, and a constant factor beyond them."""
    with np.errstate(divide="ignore"):
        return np.multiply(values, np.exp(np.interp(np.log(values), source, target - source)))


@dataclass(frozen=True)
class Bonferroni:
    """Another distribution's p-values, adjusted for ``n_tests`` tests."""

    base: NullDistribution
    n_tests: int

    def sf(self, squared_distance: ArrayLike) -> Any:
        return np.minimum(self.n_tests * self.base.sf(squared_distance), 1.0)

    def isf(self, alpha: ArrayLike) -> Any:
        return self.base.isf(np.divide(alpha, self.n_tests))


@dataclass(frozen=True)
class PointMass:
    """The distribution when most rows are identical: any positive distance is an outlier's."""

    def sf(self, squared_distance: ArrayLike) -> Any:
        return 1.0 - np.sign(squared_distance)

    def isf(self, alpha: ArrayLike) -> Any:
        return np.full_like(alpha, _JUST_POSITIVE, dtype=float)[()]
