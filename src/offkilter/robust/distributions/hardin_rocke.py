"""The F approximation of Hardin and Rocke (2005) to raw MCD distances, and its two constants."""

from typing import NamedTuple

import numpy as np
from scipy import special

from offkilter.core.arguments import check_count
from offkilter.core.errors import InputError
from offkilter.core.progress import announce
from offkilter.core.seeds import Seed, generator
from offkilter.core.wording import argument, text
from offkilter.robust.arguments import check_subset_size
from offkilter.robust.distributions.nulls import NullDistribution, ScaledF
from offkilter.robust.search.subset import search


class HardinRocke(NamedTuple):
    """The raw MCD scatter, divided by ``c``, is taken as a Wishart mean on ``m`` degrees of freedom."""

    m: float
    c: float


def hardin_rocke_null(dim: int, m: float, c: float) -> NullDistribution:
    """The distribution of a squared distance from the raw MCD subset, with no consistency factor.

    ``c (m - dim + 1) d^2 / (m dim)`` is about F(dim, m - dim + 1) for rows outside the subset.

    Parameters
    ----------
    dim : int
        The number of columns.
    m, c : float
        The degrees of freedom and the shrinkage of the subset's covariance.

    Returns
    -------
    NullDistribution

    See Also
    --------
    hardin_rocke_asymptotic, hardin_rocke_simulated : The two constants.

    References
    ----------
    Hardin and Rocke (2005), "The distribution of robust distances", Journal of Computational and Graphical
    Statistics.

    Examples
    --------
    >>> print(f"{hardin_rocke_null(16, 19.92367, 0.9047772).isf(0.025) ** 0.5:.4f}")
    21.6049
    """
    check_count("dim", dim)
    if not (dim - 1 < m < np.inf and 0 < c < np.inf):
        raise InputError(
            f"The Hardin-Rocke distribution in {dim} dimensions needs m > {dim - 1} and c > 0; "
            f"got m = {m:.4g} and c = {c:.4g}.",
            text("With so few rows, simulate the constants or use ", argument("cutoff", "auto"), "."),
            argument="cutoff",
        )
    dof = m - dim + 1
    return ScaledF(dim, dof, m * dim / (c * dof))


def hardin_rocke_asymptotic(n: int, dim: int, h: int) -> HardinRocke:
    """The constants for ``h`` of ``n`` rows, from the asymptotic variance of the MCD scatter.

    Parameters
    ----------
    n, dim : int
        The numbers of rows and of columns.
    h : int
        The size of the subset.

    Returns
    -------
    HardinRocke

    See Also
    --------
    hardin_rocke_simulated : The same constants by simulation.

    References
    ----------
    Hardin and Rocke (2005), "The distribution of robust distances", Journal of Computational and Graphical
    Statistics.

    Examples
    --------
    >>> m, c = hardin_rocke_asymptotic(137, 6, 72)
    >>> round(m, 3), round(c, 4)
    (23.288, 0.5773)
    """
    check_subset_size(n, dim, h)
    if h == n:
        return HardinRocke(float(n), 1.0)
    share = h / n
    radius = special.chdtri(dim, 1 - share)
    second, fourth = special.chdtr([dim + 2, dim + 4], radius)
    factor = share / second
    b1 = fourth / second
    b2 = 0.5 - (fourth + radius / dim * (share - second)) / (2 * second)
    trace = b1 - dim * b2
    variance = share * b1**2 * ((1 - share) * (factor * radius / dim - 1) ** 2 - 1)
    variance += fourth * factor**2 * (3 * trace**2 + (dim + 2) * b2 * (b1 + trace))
    return HardinRocke(float(2 * n * (share * b1 * trace) ** 2 / variance), float(1 / factor))


def hardin_rocke_adjusted(n: int, dim: int, h: int) -> HardinRocke:
    """The asymptotic constants, with ``m`` adjusted for a small sample as Hardin and Rocke (2005) propose.

    The adjustment was fitted to simulations with the least subset size and at most 20 columns. With far more
    columns it can leave ``m`` too small for `hardin_rocke_null`.

    Parameters
    ----------
    n, dim : int
        The numbers of rows and of columns.
    h : int
        The size of the subset.

    Returns
    -------
    HardinRocke

    Examples
    --------
    >>> round(hardin_rocke_adjusted(50, 5, 28).m, 1)
    12.9
    """
    m, c = hardin_rocke_asymptotic(n, dim, h)
    return HardinRocke(float(m * np.exp(0.725 - 0.00663 * dim - 0.078 * np.log(n))), c)


def hardin_rocke_simulated(
    n: int, dim: int, h: int, n_simulations: int = 200, random_state: Seed = 0, *, algorithm: str = "fast"
) -> HardinRocke:
    """The constants for ``h`` of ``n`` rows, from MCD fits to standard normal samples.

    ``c`` is the mean of a diagonal element of the subset's covariance (divisor ``h``), and ``m`` is 2
    over its squared coefficient of variation. The fit is equivariant, so each sample's moments are
    averaged over all rotations, which removes much of the Monte Carlo error.

    Parameters
    ----------
    n, dim : int
        The numbers of rows and of columns.
    h : int
        The size of the subset.
    n_simulations : int
    random_state : int, Generator or None
    algorithm : str
        As in `MCD`.

    Returns
    -------
    HardinRocke

    See Also
    --------
    hardin_rocke_asymptotic : The same constants by formula.

    References
    ----------
    Hardin and Rocke (2005), "The distribution of robust distances", Journal of Computational and Graphical
    Statistics.

    Examples
    --------
    >>> m, c = hardin_rocke_simulated(50, 2, 26, n_simulations=50)
    >>> 4 < m < 12 and 0.3 < c < 0.5
    True
    """
    check_subset_size(n, dim, h)
    check_count("n_simulations", n_simulations, 2)
    rng = generator(random_state)
    means, squares = np.empty((2, n_simulations))
    for replicate in range(n_simulations):
        announce("simulating the cutoff", replicate / n_simulations)
        sample = rng.standard_normal((n, dim))
        subset = sample[search(sample, h, algorithm, rng)]
        scatter = np.atleast_2d(np.cov(subset, rowvar=False, bias=True))
        means[replicate] = np.trace(scatter) / dim
        squares[replicate] = (np.trace(scatter) ** 2 + 2 * np.sum(scatter**2)) / (dim * (dim + 2))
    c = means.mean()
    variance = np.mean(squares - means**2) + means.var(ddof=1)
    return HardinRocke(float(2 * c**2 / variance), float(c))
