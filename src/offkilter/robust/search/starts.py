"""Deterministic starts for the MCD. Each is a score for every row, lowest for the most central."""

from typing import Any

import numpy as np
from scipy import special

from offkilter.core.arrays import Floats
from offkilter.robust.geometry import Moments, medians, squared_lengths
from offkilter.robust.ties import best_distinct, first_least, midranks, principal_axes, smallest

#: The pairwise start sorts every pair of columns: only for this many, and on about this many rows.
_MOST_PAIRWISE, _PAIRWISE_ROWS = 12, 256
#: A start's medians and splits come from this many rows at most, which fixes them to a few per cent.
_SORTED_ROWS = 512
#: Spreads are found in single precision, which sorts quicker; these limits keep them within its range.
_LEAST_SPREAD, _FARTHEST = 1e-6, 1e15
#: A direction with a smaller squared length is rounding.
_NO_LENGTH = 1e-20
#: Seeds are this many axes from one end of a spectrum, and one from the other: the middle looks normal.
_END_AXES = 3
#: Up to the first number of columns the seeds suffice; beyond the second, eigenvectors cost too much.
_FEW_COLUMNS, _MOST_SEEDED = 10, 128
#: The search for flat projections multiplies about this many values a step, which bounds its time.
_TRIAL_WORK = 3e6
#: Within that it has this many trials, of this many steps, and passes on its best few.
_FEWEST_TRIALS, _MOST_TRIALS, _N_MOMENT_STEPS, _N_FLATTEST = 8, 48, 20, 4
#: The length of the shortest half of a normal distribution, in deviations; and one deviation in MADs.
_NORMAL_HALF, _NORMAL_MAD = 1.349, 1.4826
#: Floors under divisors that ties can make zero: a squared length, one that is only compared, and a width.
_LEAST_LENGTH, _TINY_LENGTH, _LEAST_WIDTH = 1e-12, 1e-300, 1e-8
#: Rows are pulled in to this many median squared lengths, so that single far ones do not steer a direction.
_WINSORISED_LENGTH = 3
#: Steps towards skewness, towards two groups, and towards an extreme axis. A start need not converge.
_N_SKEW_STEPS, _N_SPLIT_STEPS, _N_POWER_STEPS = 4, 6, 5
#: A multiple of 1 is Newton's step on the moments; more damps it.
_DAMPING = 1.2


def shape_scores(standard: Floats) -> Floats:
    """The starts of DetMCD (Hubert, Rousseeuw and Verdonck, 2012), with the MAD as their scale.

    Each takes its axes from a cheap robust correlation matrix, then a median and scale along each axis.
    """
    n, p = standard.shape
    standard = standard.clip(-_FARTHEST, _FARTHEST)
    columns = np.ascontiguousarray(standard.T)
    lengths = squared_lengths(standard)
    ranks = midranks(columns)
    normal_scores = special.ndtri((np.arange(2 * n + 1) / 2 - 1 / 3).clip(0.5) / (n + 1 / 3))
    shapes = [
        _correlation(np.tanh(columns / _NORMAL_MAD)),
        _correlation(ranks),
        _correlation(normal_scores[(2 * ranks).astype(int)]),
        (standard.T / np.maximum(lengths, _LEAST_LENGTH)) @ standard,
        np.atleast_2d(np.cov(standard[smallest(lengths, (n + 1) // 2)], rowvar=False)),
    ]
    if p <= _MOST_PAIRWISE:
        shapes.append(_pairwise_covariance(_thinned(columns, _PAIRWISE_ROWS)))
    scores = np.empty((len(shapes), n))
    for row, axes in enumerate(principal_axes(np.array(shapes))):
        projected = axes.T @ columns
        centres, spreads = _medians_and_spreads(_thinned(projected, _SORTED_ROWS))
        projected -= centres[:, None]
        projected /= np.maximum(spreads, _LEAST_SPREAD)[:, None]
        scores[row] = squared_lengths(projected.T)
    return scores


def pursuit_scores(white: Floats, overall: Moments, count: int) -> Floats:
    """Starts that look for a second cluster in any direction, as coordinate-wise starts cannot.

    In whitened data a shifted cluster shows as a skewed or two-humped projection. Trial directions are
    moved towards one, and the ``count`` with the most compact majority are kept. A row's score is its
    classical distance, with the part along that direction measured from the majority instead.
    """
    lengths = squared_lengths(white)
    room = _WINSORISED_LENGTH * medians(lengths) / np.maximum(lengths, _TINY_LENGTH)
    winsorised = white * np.minimum(1, np.sqrt(room))[:, None]
    seeds = _seed_directions(winsorised, overall)
    skewed = seeds
    for _ in range(_N_SKEW_STEPS):
        skewed = _unit((skewed @ winsorised.T) ** 2 @ winsorised)
    directions = np.vstack([seeds, skewed])
    if _FEW_COLUMNS < white.shape[1] <= _MOST_SEEDED:
        directions = np.vstack([directions, _flattest_directions(winsorised)])
    for _ in range(_N_SPLIT_STEPS):
        directions = _unit(_two_means(directions @ winsorised.T) @ winsorised)
    projected = directions @ white.T
    centres, widths = _shortest_halves(projected)
    chosen = best_distinct(widths, count)
    scales = _NORMAL_HALF / np.maximum(widths[chosen, None], _LEAST_WIDTH)
    robust = (projected[chosen] - centres[chosen, None]) * scales
    return lengths - projected[chosen] ** 2 + robust**2


def _flattest_directions(white: Floats) -> Floats:
    """The least normal of many projections, after fixed-point steps on their third and fourth moments.

    These matter in many columns, where no random start is likely to be free of outliers.
    """
    n_trials = int(np.clip(_TRIAL_WORK / white.size, _FEWEST_TRIALS, _MOST_TRIALS))
    directions = _unit(white[:: max(len(white) // n_trials, 1)][:n_trials])
    for _ in range(_N_MOMENT_STEPS):
        projected = directions @ white.T
        squares = projected**2
        skewness = np.einsum("ij,ij->i", squares, projected)[:, None] / len(white)
        # One step up the gradient of skewness squared, less kurtosis: both grow with a second cluster.
        gradient = (squares * (skewness - projected / 3)) @ white / len(white)
        directions = _unit(gradient + _DAMPING * directions)
    projected = directions @ white.T
    squares = projected**2
    unimodality = np.mean(squares**2, axis=1) - np.mean(squares * projected, axis=1) ** 2
    return directions[best_distinct(unimodality, _N_FLATTEST)]


def _seed_directions(white: Floats, overall: Moments) -> Floats:
    """Directions of skewness, of extreme kurtosis, and of the data's shortest and longest axes."""
    p, lengths = white.shape[1], squared_lengths(white)
    seeds = [(lengths - lengths.mean()) @ white, overall.whitened(np.zeros((1, p)))[0]]
    if p <= _MOST_SEEDED:
        ends = np.unique(np.r_[: min(p, _END_AXES), p - 1])
        seeds += list(principal_axes((white.T * lengths) @ white).T[ends])
        seeds += list(principal_axes(overall.covariance).T[ends] @ overall.factor)
    else:
        axes = np.ones((2, p))
        for _ in range(_N_POWER_STEPS):
            axes = _unit(np.array([overall.solve(axes[0]), overall.covariance @ axes[1]]))
        seeds += list(axes @ overall.factor)
    return _unit(np.array(seeds))


def _two_means(projected: Floats) -> Floats:
    """For each projection, the centred indicator of its best split into two groups."""
    ordered = np.sort(_thinned(projected, _SORTED_ROWS).astype(np.float32), axis=1).astype(float)
    n, each, sums = ordered.shape[1], np.arange(len(ordered)), ordered.cumsum(axis=1)
    sizes = np.arange(1.0, n)
    split = first_least((sums[:, :-1] - sums[:, -1:] * (sizes / n)) ** 2 / (sizes * (sizes - n)))
    above = (projected > (ordered[each, split] + ordered[each, split + 1])[:, None] / 2).astype(float)
    return above - above.sum(axis=1, keepdims=True) / projected.shape[1]


def _shortest_halves(projected: Floats) -> tuple[Floats, Floats]:
    """The midpoint and the length of each projection's shortest half."""
    ordered, half = np.sort(projected, axis=1), projected.shape[1] // 2
    widths = ordered[:, half:] - ordered[:, :-half]
    first, each = first_least(widths), np.arange(len(ordered))
    return ordered[each, first] + widths[each, first] / 2, widths[each, first]


def _unit(directions: Floats) -> Floats:
    """Rows scaled to length one; a row of zeros becomes the diagonal."""
    lengths = squared_lengths(directions)
    if lengths.min() <= _NO_LENGTH:
        return _unit(np.where(lengths[:, None] > _NO_LENGTH, directions, 1.0))
    return directions / np.sqrt(lengths)[:, None]


def _correlation(columns: Floats) -> Floats:
    unit = _unit(columns - columns.mean(axis=1, keepdims=True))
    return unit @ unit.T


def _thinned(samples: Floats, most: int) -> Floats:
    n = samples.shape[-1]
    return samples if n <= most else samples.take((2 * np.arange(most) + 1) * n // (2 * most), axis=-1)


def _medians_and_spreads(samples: Floats) -> tuple[Floats, Floats]:
    single: Any = samples.astype(np.float32)
    centres = medians(single)
    return centres.astype(float), medians(np.abs(single - centres[..., None])).astype(float)


def _pairwise_covariance(columns: Floats) -> Floats:
    """Of Gnanadesikan and Kettenring: from the robust scales of each sum and each difference."""
    p = len(columns)
    signs = np.where(np.tri(p, dtype=bool), 1.0, -1.0)  # Sums fill one triangle, and differences the other.
    squares = _medians_and_spreads(columns[:, None] + signs[:, :, None] * columns)[1] ** 2
    return signs * (squares - squares.T) + np.diag(np.diag(squares))
