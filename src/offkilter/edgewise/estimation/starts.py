"""Initial estimates from robust correlations of the edge differences."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.special import ndtri

from offkilter.core.arrays import Floats
from offkilter.robust import qn
from offkilter.robust.geometry import squared_lengths
from offkilter.robust.ties import midranks

START_NAMES = ("tanh", "rank", "normal_scores", "spatial_sign")


def robust_starts(
    rows: Floats, q: int, names: Sequence[str], symmetric: bool
) -> Iterator[tuple[Floats, Floats]]:
    """Coefficients and covariance of each start of Rieser, Ruiz-Gazen and Thomas-Agnan, section 3.2.

    Theirs change with the orientation of the edges. ``symmetric`` ones are as if every edge were listed both
    ways, with the median absolute value as scale.
    """
    responses = _Block(rows[:, q:], symmetric)
    if not q:
        for name in names:
            yield np.zeros((0, rows.shape[1])), _covariance(responses, responses.scores(name))
        return
    covariates = _Block(rows[:, :q], symmetric)
    for name in names:
        scores = covariates.scores(name)
        cross = _cross_covariance(covariates, responses, scores.T @ responses.scores(name))
        coef = np.linalg.lstsq(_covariance(covariates, scores), cross)[0].astype(float)
        residuals = _Block(rows[:, q:] - rows[:, :q] @ coef, symmetric)
        yield coef, _covariance(residuals, residuals.scores(name))


def typical_size(columns: Floats) -> Floats:
    """Median of the absolute values that are not zero, by column; one for a column of zeros."""
    ordered = np.sort(np.abs(columns.T), axis=1)
    middle = (len(columns) - 1 + (ordered == 0).sum(axis=1)) // 2
    sizes = ordered[np.arange(len(ordered)), middle]
    return np.where(sizes > 0, sizes, 1.0)


def unit_rows(rows: Floats) -> Floats:
    lengths = np.sqrt(squared_lengths(rows))
    return rows / np.where(lengths > 0, lengths, 1)[:, None]


def _positive_qn(columns: Floats) -> Floats:
    scales = qn(columns, axis=0)
    return scales if scales.all() else np.where(scales > 0, scales, typical_size(columns))


class _Block:
    """Columns divided by their robust scales, and the scores that are correlated in their place."""

    def __init__(self, columns: Floats, symmetric: bool) -> None:
        self.scale_of: Callable[[Floats], Floats] = typical_size if symmetric else _positive_qn
        self.scales, self.symmetric = self.scale_of(columns), symmetric
        self.scaled = columns / self.scales
        self._doubled_ranks: np.ndarray | None = None

    def scores(self, name: str) -> Floats:
        """Columns of length one whose cross-products are correlations."""
        if name == "tanh":
            scores = np.tanh(self.scaled)
        elif name == "spatial_sign":
            scores = unit_rows(self.scaled)
        else:
            scores = self._rank_scores(normal=name == "normal_scores")
        if not self.symmetric:
            scores = scores - np.full(len(scores), 1 / len(scores)) @ scores
        return unit_rows(scores.T).T

    def _rank_scores(self, normal: bool) -> Floats:
        m = len(self.scaled)
        if self._doubled_ranks is None:
            lines = np.ascontiguousarray((np.abs(self.scaled) if self.symmetric else self.scaled).T)
            self._doubled_ranks = (2 * midranks(lines)).astype(np.intp).T
        ranks = self._doubled_ranks
        if not self.symmetric:
            return _normal_scores(m)[ranks] if normal else ranks / 2
        return np.sign(self.scaled) * (_normal_scores(2 * m)[2 * m + ranks] if normal else ranks - 1.0)


def _normal_scores(m: int) -> Floats:
    """Normal quantiles of (rank - 1/3) / (m + 1/3), indexed by twice the rank."""
    return ndtri((np.maximum(np.arange(2 * m + 1), 2) / 2 - 1 / 3) / (m + 1 / 3))


def _covariance(block: _Block, scores: Floats) -> Floats:
    axes = np.linalg.eigh(scores.T @ scores)[1]
    root = unit_rows(axes * block.scale_of(block.scaled @ axes)) * block.scales[:, None]
    return root @ root.T


def _cross_covariance(first: _Block, second: _Block, correlation: Floats) -> Floats:
    left, _, right = np.linalg.svd(correlation, full_matrices=False)
    spreads = first.scale_of(first.scaled @ left) * first.scale_of(second.scaled @ right.T)
    return (left * spreads) @ right * np.outer(first.scales, second.scales)
