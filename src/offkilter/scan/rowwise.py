"""The row view: a row's distance to the nearest of a few sampled rows (Sugiyama and Borgwardt, 2013)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.compilation import compiled
from offkilter.scan.encoding import FEWEST_IN_GROUP, MISSING, Column, Number, width
from offkilter.scan.null import REGULAR_SHARE, EmpiricalNull, outlying_levels
from offkilter.scan.table import Bins, EncodedTable, Keys, Singles, scramble

#: The number of samples, and the rows in each. A sample this small rarely holds an outlier.
SAMPLES, _SAMPLE_SIZE = 100, 16
#: Remoteness is measured against this many rows, which fixes a quartile to about three points.
_LANDMARKS = 256
#: Two levels of a category are as far apart as two numbers that hardly overlap: 2.5 scales.
_LEVELS_APART = 2.5
#: Rows this many standard deviations above the usual remoteness are not sampled: 0.7% of normal ones.
_REMOTE = 2.45
#: Added under the logarithms of distance and remoteness, so that rows with near copies do not stretch them.
_NEAR = 0.2
#: A level gets an allowance if it lies this many standard deviations above the usual score.
_ORDINARY = 1.0
#: The least spread of the log of remoteness, for tables in which it hardly varies.
_LEAST_SPREAD = 0.05
#: Rows searched at once, so that their values and distances stay in the processor's cache.
_BLOCK = 384

#: Positions within samples.
Members = NDArray[np.int32]


class RowView:
    """Samples of the regular rows. A far group is regular if a level of a column in ``groups`` names it.

    Attributes
    ----------
    weights, caps : ndarray
        A difference in a column is multiplied by its weight and cut off at its cap, so all levels of a
        category are equally far apart.
    allowances : dict
        For a column in ``groups``, what is taken off the score of each level: a small or wide group is far
        from most samples without being odd.
    usual, grain : ndarray
        Each column's mean part of the distance, and the part that its rounding hides: a quarter of a step.
    """

    def __init__(
        self, columns: Sequence[Column], sample: EncodedTable, groups: Mask, n_samples: int = SAMPLES
    ) -> None:
        numbers = np.array([isinstance(column, Number) for column in columns])
        weights = [
            1 / width(values) if is_number else _LEVELS_APART
            for values, is_number in zip(sample.values.T, numbers, strict=True)
        ]
        self.weights = np.array(weights, np.float32)
        self.caps = np.where(numbers, np.inf, _LEVELS_APART).astype(np.float32)
        self.grain = (
            self.weights * [column.step if isinstance(column, Number) else 1 for column in columns] / 4
        )
        points = sample.values * self.weights
        filled = np.column_stack([_imputed(column) for column in points.T])
        remote = self._remote(points, filled[:_LANDMARKS])
        for group in outlying_levels(sample.bins[:, groups], remote):
            remote &= ~group
        kept = np.flatnonzero(~remote)
        size = max(2, min(_SAMPLE_SIZE, len(kept) // 2))
        draws = scramble(np.arange(n_samples * len(kept), dtype=np.uint64)).reshape(n_samples, -1)
        self.members = np.ascontiguousarray(np.argpartition(draws, size - 1, axis=1)[:, :size].T)
        self.members.sort(axis=0)
        used, members = np.unique(kept[self.members], return_inverse=True)
        self.members, self.keys = members.reshape(size, -1), sample.keys[used]
        self.points = np.ascontiguousarray(filled[used])
        parts = self.parts(sample[kept[:_LANDMARKS]])
        self.usual = parts.sum(axis=0) / np.maximum(
            (sample.bins[kept[:_LANDMARKS]] != MISSING).sum(axis=0), 1
        )
        self.allowances: dict[int, Floats] = {}
        if groups.any():
            scores = self.score(sample)
            self.allowances = {
                j: _allowance(scores, sample.bins[:, j]) for j in np.flatnonzero(groups).tolist()
            }

    def parts(self, rows: EncodedTable) -> Floats:
        """Each column's part of the mean distance to the nearest row of a sample; 0 where missing."""
        return self._search(rows)[0]

    def excess(self, parts: Floats) -> Floats:
        """The `parts`, each weighted by its ratio to the column's usual part."""
        return np.asarray(parts**2 / (self.usual + self.grain))

    def nearest(self, rows: EncodedTable) -> tuple[Singles, Indices]:
        """The standard values of the sampled rows, and for each row which is its nearest in each sample."""
        return self.points / self.weights, np.take_along_axis(self.members, self._search(rows)[1], axis=0)

    def score(self, rows: EncodedTable, parts: Floats | None = None) -> Floats:
        """The logarithm of the distance, over what is usual for the row's columns; NaN if it has none."""
        present, parts = rows.bins != MISSING, self.parts(rows) if parts is None else parts
        grain = present @ self.grain
        with np.errstate(invalid="ignore"):
            scores = np.log((parts.sum(axis=1) + grain) / (present @ self.usual + grain) + _NEAR)
        allowed = [allowance[rows.bins[:, j]] for j, allowance in self.allowances.items()]
        return np.asarray(scores - np.max(allowed, axis=0) if allowed else scores)

    def _search(self, rows: EncodedTable) -> tuple[Floats, Members]:
        points, (size, n_samples) = np.ascontiguousarray(rows.values * self.weights), self.members.shape
        parts, nearest = np.zeros(points.shape, np.float32), np.empty((len(rows), n_samples), np.int32)
        drawn = self.points.take(self.members.T, axis=0), self.keys.take(self.members.T)
        for start in range(0, len(rows), _BLOCK):
            block, keys = points[start : start + _BLOCK], rows.keys[start : start + _BLOCK]
            best, scratch = (
                np.zeros((n_samples, len(keys)), np.int32),
                np.empty((size + 1, len(keys)), np.float32),
            )
            _find_nearest(block.T.copy(), keys, *drawn, self.caps, self._is_plain(block), scratch, best)
            nearest[start : start + _BLOCK] = best.T
        _add_parts(points, drawn[0], nearest, self.caps, parts)
        return parts.astype(float) / n_samples, nearest

    def _is_plain(self, points: Singles) -> Mask:
        """The columns with neither a cap nor a missing value."""
        return np.asarray(np.isinf(self.caps) & ~np.isnan(points).any(axis=0))

    def _remote(self, points: Singles, landmarks: Singles) -> Mask:
        """The rows far from the nearest quarter of the table. Not sampling them keeps clusters unmasked."""
        distances = np.empty((len(landmarks), len(points)), np.float32)
        _measure(points.T.copy(), landmarks.copy(), self.caps, self._is_plain(points), distances)
        rank = int(np.ceil((1 - REGULAR_SHARE) * len(landmarks)))
        reach = np.partition(distances.T.copy(), rank)[:, rank] / np.maximum(
            (~np.isnan(points)).sum(axis=1), 1
        )
        scores = np.log(reach.astype(float) + _NEAR)
        return np.asarray(EmpiricalNull.fit(scores, _LEAST_SPREAD)(scores) > _REMOTE)


def _allowance(scores: Floats, bins: Bins) -> Floats:
    """How far each level's upper quartile is beyond `_ORDINARY`, if most of the level is."""
    null, allowance = EmpiricalNull.fit(scores, _LEAST_SPREAD), np.zeros(MISSING + 1)
    ordinary = null.location + _ORDINARY * null.scale
    for level in np.flatnonzero(np.bincount(bins)[:MISSING] >= FEWEST_IN_GROUP):
        middle, upper = np.quantile(scores[bins == level], [0.5, REGULAR_SHARE])
        allowance[level] = (upper - ordinary) * (middle > ordinary)
    return allowance


def _imputed(values: Singles) -> Singles:
    """Hot-deck imputation: missing cells take the values of other rows, in turn."""
    missing, filled = np.isnan(values), values.copy()
    filled[missing] = np.resize(values[~missing], missing.sum())
    return filled


@compiled(inline="always")
def _capped(difference: np.float32, cap: np.float32) -> np.float32:
    """The size of a difference, up to ``cap``; 0 for NaN."""
    size = abs(difference)
    size = size if size > 0 else np.float32(0)
    return size if size < cap else cap


@compiled
def _measure(by_column: Singles, others: Singles, caps: Singles, is_plain: Mask, distances: Singles) -> None:
    """The L1 distance from each of the ``others`` to each point, over the cells that the point has.

    Plain columns are added four at a time, which is nearly twice as fast.
    """
    for m in range(len(others)):
        for i in range(distances.shape[1]):
            distances[m, i] = 0
    j = 0
    while j < len(caps):
        by_four = j + 3 < len(caps) and is_plain[j] & is_plain[j + 1] & is_plain[j + 2] & is_plain[j + 3]
        for m in range(len(others)):
            total, w, a, cap = distances[m], by_column[j], others[m, j], caps[j]
            if by_four:
                x, y, z = by_column[j + 1], by_column[j + 2], by_column[j + 3]
                b, c, d = others[m, j + 1], others[m, j + 2], others[m, j + 3]
                for i in range(len(total)):
                    total[i] = total[i] + abs(w[i] - a) + abs(x[i] - b) + abs(y[i] - c) + abs(z[i] - d)
            else:
                for i in range(len(total)):
                    total[i] += _capped(w[i] - a, cap)
        j += 4 if by_four else 1


@compiled(nogil=True)
def _find_nearest(
    by_column: Singles,
    keys: Keys,
    samples: Singles,
    sample_keys: Keys,
    caps: Singles,
    is_plain: Mask,
    scratch: Singles,
    nearest: Members,
) -> None:
    """For each sample and each point, the first of its nearest members that are not the point itself."""
    for s in range(len(samples)):
        _measure(by_column, samples[s], caps, is_plain, scratch)
        best, least = nearest[s], scratch[-1]
        for i in range(len(keys)):
            least[i] = np.inf
        for m in range(samples.shape[1]):
            distances, key = scratch[m], sample_keys[s, m]
            for i in range(len(keys)):
                is_nearer = (distances[i] < least[i]) & (keys[i] != key)
                best[i] = max(best[i], np.int32(m * is_nearer))  # This needs no branch.
                least[i] = distances[i] if is_nearer else least[i]


@compiled(nogil=True)
def _add_parts(points: Singles, samples: Singles, nearest: Members, caps: Singles, parts: Singles) -> None:
    for i in range(len(points)):
        point, total = points[i], parts[i]
        for s in range(nearest.shape[1]):
            other = samples[s, nearest[i, s]]
            for j in range(len(caps)):
                total[j] += _capped(point[j] - other[j], caps[j])
