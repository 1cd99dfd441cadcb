"""A correlation matrix that resists extreme cells.

Each column is standardised robustly and *wrapped* (Raymaekers and Rousseeuw 2021): values near the centre
stay, further ones fold back towards it, and extreme ones count as missing.
"""

from functools import cache

import numpy as np
from scipy import stats

from offkilter.columns.screen import LAST_BITS
from offkilter.core.arrays import Floats, Mask

#: In robust standard deviations: wrapping begins at the first, and a cell beyond the second is extreme.
CORNER, EXTREME = 1.5, 4.0

#: The rate of the descent between them. It is the paper's for those two bounds.
DESCENT = 0.8622731

#: The second estimates of centre and spread use the values within this many of the first spreads.
REWEIGHT = 2.5
_KEPT_SPREAD = float(stats.truncnorm.std(-REWEIGHT, REWEIGHT))
_MAD = float(stats.norm.ppf(0.75))

#: A column has no spread of its own unless this share of its values, and this many, differ from its median.
LEAST_SHARE, LEAST_COUNT = 0.05, 3


def centre_and_spread(column: Floats) -> tuple[float, float]:
    """The median and the median deviation, then reweighted. The spread is 0 for a nearly constant column.

    Values tied at the median say nothing of how far the others may lie, so the spread leaves them out.
    """
    halves = column / 2  # so that no difference overflows
    median = np.median(halves)
    deviations = halves - median
    sizes = np.abs(deviations)
    differs = sizes > LAST_BITS * abs(median)
    if differs.sum() < max(LEAST_COUNT, LEAST_SHARE * len(column)):
        return 2 * float(median), 0.0
    first = np.median(sizes[differs]) / _MAD
    near = sizes / REWEIGHT <= first
    spread = first * np.sqrt(np.mean((deviations[near & differs] / first) ** 2)) / _KEPT_SPREAD
    return 2 * float(median + first * np.mean(deviations[near] / first)), 2 * float(spread)


def wrap(z: Floats) -> Floats:
    """The identity up to `CORNER`, then falling smoothly to zero at `EXTREME`."""
    size, height = np.minimum(np.abs(z), EXTREME), CORNER / np.tanh(DESCENT * (EXTREME - CORNER))
    return np.copysign(np.minimum(size, height * np.tanh(DESCENT * (EXTREME - size))), z)


@cache
def _wrapped_at_the_normal() -> tuple[Floats, Floats]:
    """The correlation of two wrapped normal variables, and beside it their own, by quadrature."""
    x, angles = np.linspace(-5, 5, 101), np.linspace(-np.pi / 2, np.pi / 2, 61)
    density = stats.norm.pdf(x)
    moments = [density * wrap(x) @ wrap(np.add.outer(np.sin(a) * x, np.cos(a) * x)) @ density for a in angles]
    return np.array(moments) / moments[-1], np.sin(angles)


def wrapped_correlation(values: Floats) -> tuple[Floats, Floats, Mask]:
    """A semidefinite correlation matrix, the standard deviations that go with it, and the extreme cells.

    A nearly constant column has a standard deviation of 0 and no correlation.
    """
    n, p = values.shape
    wrapped, extreme, scale = np.zeros((p, n)), np.zeros((p, n), bool), np.zeros(p)
    for j, column in enumerate(values.T):
        centre, spread = centre_and_spread(column)
        if spread:
            with np.errstate(over="ignore"):
                z = (column - centre) / spread
            extreme[j] = np.abs(z) >= EXTREME
            kept = z[~extreme[j]]
            folded = wrap(kept)
            wrapped[j, ~extreme[j]], scale[j] = folded - folded.mean(), spread * kept.std(ddof=1)
    # Each pair is scaled on the rows where both cells count. Otherwise extreme cells would weaken all
    # the correlations of their columns, and two clean columns would stand out as a pair.
    squares = np.sqrt(np.square(wrapped) @ (~extreme).T.astype(float))
    sizes = squares * squares.T
    correlation = np.divide(wrapped @ wrapped.T, sizes, out=np.zeros((p, p)), where=sizes > 0)
    correlation = np.interp(correlation, *_wrapped_at_the_normal())
    np.fill_diagonal(correlation, 1)
    return _semidefinite(correlation), scale, extreme.T


def _semidefinite(correlation: Floats) -> Floats:
    """Without the slightly negative eigenvalues that estimating pair by pair can leave."""
    values, vectors = np.linalg.eigh(correlation)
    factor = vectors[:, values < 0] * np.sqrt(-values[values < 0])
    raised = correlation + factor @ factor.T
    scale = np.sqrt(np.diag(raised))
    return raised / np.outer(scale, scale)
