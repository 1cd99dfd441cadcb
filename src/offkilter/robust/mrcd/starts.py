"""The starts of the regularised MCD: those of DetMCD with Qn as their scale, for any number of columns."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, special, stats

from offkilter.core.arrays import Floats
from offkilter.core.progress import announce
from offkilter.robust.geometry import medians, squared_lengths
from offkilter.robust.scale import qn
from offkilter.robust.ties import smallest

#: The pairwise start takes a Qn of every sum and difference of two columns. It is left out when those hold
#: more values than this, about two seconds' work; the other five starts remain.
_MOST_PAIRWISE_VALUES = 5e7
#: Likewise past this many columns if they outnumber the rows, where it would take nearly all the time.
_MOST_PAIRWISE_COLUMNS = 100
#: An eigenvalue below this share of the largest is zero but for rounding, which then picks its axis.
_NULL = 1e-10
#: A spread below this, in units of the columns' own, is a tie of most rows along that axis.
_LEAST_SPREAD = 1e-8


def start_scores(standard: Floats) -> Floats:
    """For each start, a score of every row that is lowest for the most central."""
    return np.array([_scores(standard, axes) for axes in _axes(standard)])


def _axes(standard: Floats) -> Iterator[Floats]:
    n, p = standard.shape
    lengths, ranks = squared_lengths(standard), stats.rankdata(standard, axis=0)
    for transformed in (np.tanh(standard), ranks, special.ndtri((ranks - 1 / 3) / (n + 1 / 3))):
        centred = transformed - transformed.mean(axis=0)
        yield _principal_axes(centred / np.maximum(np.sqrt(squared_lengths(centred.T)), _LEAST_SPREAD))
    yield _principal_axes(standard / np.maximum(np.sqrt(lengths), _LEAST_SPREAD)[:, None])
    central = standard[smallest(lengths, (n + 1) // 2)]
    yield _principal_axes(central - central.mean(axis=0))
    if n * p**2 <= _MOST_PAIRWISE_VALUES and p <= max(n, _MOST_PAIRWISE_COLUMNS):
        yield linalg.eigh(_pairwise_covariance(standard))[1]


def _principal_axes(rows: Floats) -> Floats:
    """The axes along which ``rows`` vary, by the smaller of their two cross-product matrices."""
    is_wide = rows.shape[1] > len(rows)
    roots, vectors = linalg.eigh(rows @ rows.T if is_wide else rows.T @ rows)
    kept = roots > _NULL * roots[-1]
    return np.asarray(rows.T @ vectors[:, kept] / np.sqrt(roots[kept]) if is_wide else vectors[:, kept])


def _pairwise_covariance(standard: Floats) -> Floats:
    """The lower triangle of Gnanadesikan and Kettenring's estimate."""
    columns = np.ascontiguousarray(standard.T)
    covariance = np.eye(len(columns))
    for j in range(1, len(columns)):
        announce("comparing pairs of columns", (j / len(columns)) ** 2)
        sums, differences = (qn(columns[j] + sign * columns[:j], axis=1) for sign in (1, -1))
        covariance[j, :j] = (sums**2 - differences**2) / 4
    return covariance


def _scores(standard: Floats, axes: Floats) -> Floats:
    """Squared distances after scaling along each axis. Directions without an axis share one scale."""
    projected, n_others = standard @ axes, standard.shape[1] - axes.shape[1]
    white = np.zeros_like(standard)
    if axes.size:
        white += (projected / np.maximum(qn(projected, axis=0), _LEAST_SPREAD)) @ axes.T
    if n_others:
        rest = standard - projected @ axes.T
        spread = np.sqrt(np.mean(medians(np.abs(rest.T)) ** 2)) / special.ndtri(0.75)
        white += rest / spread if spread > _LEAST_SPREAD else rest
    return squared_lengths(white - medians(white.T))
