"""Matrix-variate elliptical distributions: samplers, and the distribution of the squared GMD."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from offkilter.core.arguments import bad_argument, check_count
from offkilter.core.arrays import Floats
from offkilter.core.seeds import Seed, generator
from offkilter.core.wording import spelled
from offkilter.matrix.distance import aligned_factors, cholesky_factor, finite_array, gmd, refusal

#: A general generator is integrated on this many intervals of the log squared distance, which is sought from
#: 1e-100 to 1e100, or to within 1e-11 of a finite end.
_INTERVALS, _LOG_RANGE, _LOGIT_END = 2**16, 230.0, 25.0
#: An interval with less than this share of the likeliest one's probability lies outside the distribution.
_NEGLIGIBLE = 1e-15


def _check_above(name: str, value: float, bound: float) -> None:
    if not bound < value < np.inf:
        raise bad_argument(name, f"be greater than {bound:g}", value)


@dataclass(frozen=True, eq=False)
class _Elliptical(ABC):
    mean: ArrayLike
    row_covariance: ArrayLike | None = None
    column_covariance: ArrayLike | None = None

    def __post_init__(self) -> None:
        if finite_array(self.mean, "mean").ndim != 2:
            raise refusal("mean", f"must be a matrix; got shape {np.shape(self.mean)}")
        self._factors()

    def _factors(self) -> tuple[Floats, Floats]:
        n_rows, n_columns = np.shape(self.mean)
        row, column = aligned_factors(self.row_covariance, self.column_covariance, self.mean)
        left = cholesky_factor(row, n_rows, "row_covariance")
        return left, cholesky_factor(column, n_columns, "column_covariance")

    @abstractmethod
    def squared_distance_distribution(self) -> Any:
        """The distribution of the squared GMD, as a frozen scipy distribution."""

    def squared_distance_law(self) -> Any:
        """The earlier name of `squared_distance_distribution`."""
        return self.squared_distance_distribution()

    def _rescale(self, normal: Floats, rng: np.random.Generator) -> Floats:
        """From standard normal matrices to this family's standard ones."""
        return normal

    def distance(self, X: ArrayLike) -> Floats:
        """The GMD of each matrix under these parameters."""
        return gmd(X, self.mean, self.row_covariance, self.column_covariance)

    def sample(self, n: int, random_state: Seed = 0) -> Floats:
        """``n`` matrices, as an array of shape (n, rows, columns)."""
        check_count("n", n, least=0)
        rng = generator(random_state)
        left, right = self._factors()
        standard = self._rescale(rng.standard_normal((n, *np.shape(self.mean))), rng)
        return left @ standard @ right.T + np.asarray(self.mean)


@dataclass(frozen=True, eq=False)
class MatrixNormal(_Elliptical):
    """The matrix normal distribution. A covariance factor that is left out is the identity.

    Parameters
    ----------
    mean : array-like of shape (rows, columns)
    row_covariance, column_covariance : array-like, optional
        The two factors. By default, the identity.

    See Also
    --------
    gmd : The distance from its mean.

    References
    ----------
    Rezaei and Ahmadi (2023), "Generalized Mahalanobis distance and its application in detecting matrix
    outliers", Filomat.

    Examples
    --------
    >>> normal = MatrixNormal(np.zeros((3, 2)), column_covariance=[[2, 1], [1, 2]])
    >>> normal.sample(5).shape
    (5, 3, 2)
    >>> round(float(normal.squared_distance_distribution().isf(0.025)), 2)
    14.45
    """

    def squared_distance_distribution(self) -> Any:
        """Chi-square with one degree of freedom per cell (Corollary 2.7)."""
        return stats.chi2(np.size(self.mean))


@dataclass(frozen=True, eq=False)
class MatrixPearsonII(_Elliptical):
    """The generalized Pearson type II distribution, with density generator (s - x)^omega on (0, s).

    Parameters
    ----------
    mean : array-like of shape (rows, columns)
    row_covariance, column_covariance : array-like, optional
        The two factors. By default, the identity.
    omega, s : float
        The power of the generator, and the end of its range.

    See Also
    --------
    gmd : The distance from its mean.

    References
    ----------
    Rezaei and Ahmadi (2023), "Generalized Mahalanobis distance and its application in detecting matrix
    outliers", Filomat.
    """

    _: KW_ONLY
    omega: float
    s: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_above("omega", self.omega, -1)
        _check_above("s", self.s, 0)

    def squared_distance_distribution(self) -> Any:
        """``s`` times Beta(cells / 2, omega + 1) (Corollary 2.8)."""
        return stats.beta(np.size(self.mean) / 2, self.omega + 1, scale=self.s)

    def _rescale(self, normal: Floats, rng: np.random.Generator) -> Floats:
        total = (normal**2).sum(axis=(1, 2)) + rng.chisquare(2 * self.omega + 2, len(normal))
        return normal * np.sqrt(self.s / total)[:, None, None]


@dataclass(frozen=True, eq=False)
class MatrixGeneralizedT(_Elliptical):
    """The generalized t distribution, with density generator (tau + x)^(-(nu + cells) / 2).

    Parameters
    ----------
    mean : array-like of shape (rows, columns)
    row_covariance, column_covariance : array-like, optional
        The two factors. By default, the identity.
    nu, tau : float
        The degrees of freedom and the scale of the generator.

    See Also
    --------
    gmd : The distance from its mean.

    References
    ----------
    Rezaei and Ahmadi (2023), "Generalized Mahalanobis distance and its application in detecting matrix
    outliers", Filomat.
    """

    _: KW_ONLY
    nu: float
    tau: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_above("nu", self.nu, 0)
        _check_above("tau", self.tau, 0)

    def squared_distance_distribution(self) -> Any:
        """That of x, where x / (tau + x) is Beta(cells / 2, nu / 2) (Corollary 2.9)."""
        return stats.betaprime(np.size(self.mean) / 2, self.nu / 2, scale=self.tau)

    def _rescale(self, normal: Floats, rng: np.random.Generator) -> Floats:
        return normal * np.sqrt(self.tau / rng.chisquare(self.nu, len(normal)))[:, None, None]


@dataclass(frozen=True, eq=False)
class MatrixElliptical(_Elliptical):
    """The elliptical distribution with any density generator: the density is proportional to g(GMD^2).

    The distribution of the squared GMD (Theorem 2.6) is integrated numerically, to about 1e-6 in probability.

    Parameters
    ----------
    mean : array-like of shape (rows, columns)
    row_covariance, column_covariance : array-like, optional
        The two factors. By default, the identity.
    generator : callable
        The function g, up to a constant, applied to an array of squared distances.
    upper : float
        The squared distance from which g is zero.
    log : bool
        Whether ``generator`` returns the logarithm of g. With hundreds of cells g itself can underflow.

    See Also
    --------
    MatrixNormal, MatrixPearsonII, MatrixGeneralizedT : The three generators with a closed form.

    References
    ----------
    Rezaei and Ahmadi (2023), "Generalized Mahalanobis distance and its application in detecting matrix
    outliers", Filomat.

    Examples
    --------
    >>> laplace = MatrixElliptical(np.zeros((3, 2)), generator=lambda x: np.exp(-np.sqrt(x)))
    >>> round(float(laplace.squared_distance_distribution().mean()), 2)
    42.0
    """

    _: KW_ONLY
    generator: Callable[[Floats], ArrayLike]
    upper: float = np.inf
    log: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not callable(self.generator):
            raise bad_argument("generator", "be a function of the squared distance", self.generator)
        if not self.upper > 0:
            raise bad_argument("upper", "be greater than 0", self.upper)
        self.squared_distance_distribution()

    def squared_distance_distribution(self) -> Any:
        """That with density proportional to x^(cells / 2 - 1) g(x) (Theorem 2.6)."""
        return self._integrated

    @cached_property
    def _integrated(self) -> Any:
        """Find the range that holds the probability on a wide grid, then integrate over it on a fine one."""
        bounded = np.isfinite(self.upper)
        grid = np.linspace(-_LOG_RANGE, _LOGIT_END if bounded else _LOG_RANGE, _INTERVALS + 1)
        for _ in range(2):
            edges = self.upper * special.expit(grid) if bounded else np.exp(grid)
            masses = self._masses(edges)
            first, last = np.flatnonzero(masses > _NEGLIGIBLE)[[0, -1]]
            if grid[first] == -_LOG_RANGE or grid[last + 1] == _LOG_RANGE:
                remedy = (
                    "Times x^(cells / 2 - 1) it must have a finite integral; give upper if it has an end."
                )
                raise refusal("generator", "defines no distribution for matrices of this size", remedy)
            grid = np.linspace(grid[max(first - 1, 0)], grid[min(last + 2, _INTERVALS)], _INTERVALS + 1)
        return stats.rv_histogram((masses, edges), density=False)

    @np.errstate(all="ignore")
    def _masses(self, edges: Floats) -> Floats:
        """The probabilities between ``edges`` by the midpoint rule, as shares of the largest."""
        middles = (edges[:-1] + edges[1:]) / 2
        values = np.broadcast_to(np.asarray(self.generator(middles), dtype=float), middles.shape)
        log_generator = values if self.log else np.log(values)
        logs = log_generator + (np.size(self.mean) / 2 - 1) * np.log(middles) + np.log(np.diff(edges))
        if np.isnan(logs).any() or not np.isfinite(logs.max()):
            remedy = spelled("Give upper if it has an end, or its logarithm with log=True if it overflows.")
            raise refusal("generator", "must be finite, not negative, and somewhere positive", remedy)
        masses = np.exp(logs - logs.max())
        if not self.log and (values[masses > _NEGLIGIBLE] < np.finfo(float).tiny).any():
            raise refusal("generator", "underflows at likely distances", "Give its logarithm, with log=True.")
        return np.asarray(masses)

    def _rescale(self, normal: Floats, rng: np.random.Generator) -> Floats:
        squared = self._integrated.ppf(rng.random(len(normal)))
        return normal * np.sqrt(squared / (normal**2).sum(axis=(1, 2)))[:, None, None]
