"""Extremely randomised trees on binned columns, with out-of-bag predictions and hierarchical shrinkage.

Trees come in pairs. One bit of a row's key says which tree of a pair learns from it, and the other tree
predicts it. A row that lacks a node's column stops at that node.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.compilation import compiled
from offkilter.scan.encoding import MISSING
from offkilter.scan.table import Bins, Keys, Singles, scramble

#: The fewest rows in a leaf, and the random splits tried at a node: about one for each column that it sees.
_LEAF, _TRIES = 3, 12
#: Gains closer than this are equal, whatever the order of their sums.
_TIED = 1e-9
#: Pairs of trees: many where rows are few and each tree is noisy, fewer where time counts.
_MOST_PAIRS, _FEWEST_PAIRS, _ROWS_TIMES_PAIRS = 32, 12, 32_000

_scramble = compiled(scramble)
_ONE = np.uint64(1)


@dataclass(frozen=True)
class Forest:
    """The nodes of all trees, parents before children.

    A node sends a row to ``child + 1`` if ``mask`` has the bit of its bin in the column ``feature``, and else
    to ``child``, which is 0 at a leaf. ``gains`` holds the log-likelihood gained by each column's splits.
    """

    roots: Indices
    feature: NDArray[np.int32]
    child: NDArray[np.int32]
    mask: Keys
    gains: Floats

    @classmethod
    def grow(cls, bins: Bins, ordered: Mask, labels: Indices, keys: Keys) -> "Forest":
        """Trees that separate the ``labels``. Columns that are not ``ordered`` are split by sets of bins."""
        n = len(keys)
        pairs = int(np.clip(_ROWS_TIMES_PAIRS // n, _FEWEST_PAIRS, _MOST_PAIRS))
        room = 2 * pairs * (n // _LEAF + 1)
        roots, gains = np.zeros(2 * pairs, np.intp), np.zeros(bins.shape[1])
        feature, child, mask = np.zeros(room, np.int32), np.zeros(room, np.int32), np.zeros(room, np.uint64)
        by_column, entropy = np.ascontiguousarray(bins.T), xlogy(np.arange(n + 1), np.arange(n + 1))
        spans, counts, used = np.zeros((room, 2), np.intp), np.zeros((3, labels.max() + 1), np.intp), 0
        for tree in range(2 * pairs):
            rows = np.flatnonzero((keys >> np.uint64(tree // 2)) & _ONE == tree % 2)
            roots[tree], spans[used] = used, (0, len(rows))
            used = _grow(
                by_column, ordered, labels, rows, entropy, counts, spans, used, feature, child, mask, gains
            )
        return cls(roots, feature[:used].copy(), child[:used].copy(), mask[:used].copy(), gains / len(roots))

    def average(self, bins: Bins, keys: Keys, targets: Floats, shrink: float) -> Singles:
        """Each node's mean of ``targets``, with ``shrink`` rows' worth of its parent's."""
        sums = np.zeros((len(self.child), targets.shape[1] + 1))
        sums[self.roots, :-1] = shrink * targets.mean(axis=0)
        bins, targets = np.ascontiguousarray(bins), np.column_stack([targets, np.ones(len(keys))])
        targets = np.ascontiguousarray(targets)
        _average(self.roots, self.feature, self.child, self.mask, bins, keys, targets, shrink, sums)
        return sums[:, :-1].astype(np.float32)

    def predict(self, means: Singles, bins: Bins, keys: Keys) -> Floats:
        """The mean of the nodes' ``means`` over the trees that did not learn from each row."""
        total, bins = np.zeros((len(keys), means.shape[1])), np.ascontiguousarray(bins)
        at, moving = np.empty((2, len(keys)), np.uint64)
        if bins.shape[1] == 0:  # A leaf reads its column too.
            bins = np.zeros((len(keys), 1), np.uint8)
        _predict(self.roots, self.feature, self.child, self.mask, bins, keys, means, at, moving, total)
        return total / (len(self.roots) // 2)


@compiled
def _grow(
    bins: Bins,
    ordered: Mask,
    labels: Indices,
    rows: Indices,
    entropy: Floats,
    counts: Indices,
    spans: Indices,
    node: int,
    feature: NDArray[np.int32],
    child: NDArray[np.int32],
    mask: Keys,
    gains: Floats,
) -> int:
    """Grow one tree from ``node`` on, and give the next free node. A split must pay for itself by AIC."""
    free, state = node + 1, np.uint64(node)
    while node < free:
        start, end = spans[node, 0], spans[node, 1]
        best = 0.0
        for _ in range(_TRIES if end - start >= 2 * _LEAF and len(bins) else 0):
            state = _scramble(state)
            j = np.intp(state >> np.uint64(40)) % len(bins)
            state = _scramble(state)
            pivot = np.uint64(bins[j, rows[start + np.intp(state >> np.uint64(40)) % (end - start)]])
            split = _ONE << pivot
            if ordered[j]:
                split = split - _ONE if state & _ONE else split | (split - _ONE)
            elif state & _ONE:
                split = _scramble(state)
            for k in range(counts.shape[1]):
                counts[0, k] = counts[1, k] = counts[2, k] = 0
            for i in range(start, end):
                own = bins[j, rows[i]]
                counts[
                    2 if own == MISSING else np.intp((split >> np.uint64(own)) & _ONE), labels[rows[i]]
                ] += 1
            n_left, n_right, gain = 0, 0, 0.0
            for k in range(counts.shape[1]):
                left, right = counts[0, k], counts[1, k]
                n_left, n_right = n_left + left, n_right + right
                gain += entropy[left] + entropy[right] - entropy[left + right] - (left + right > 0)
            gain += 1 + entropy[n_left + n_right] - entropy[n_left] - entropy[n_right]
            if gain > best + _TIED and n_left >= _LEAF and n_right >= _LEAF:
                best, feature[node], mask[node] = gain, j, split
        if best > 0:
            gains[feature[node]] += best
            child[node] = free
            for side in range(2):
                spans[free, 0] = start
                for i in range(start, end):
                    own = bins[feature[node], rows[i]]
                    if own != MISSING and np.intp((mask[node] >> np.uint64(own)) & _ONE) == side:
                        rows[i], rows[start] = rows[start], rows[i]
                        start += 1
                spans[free, 1] = start
                free += 1
        node += 1
    return free


@compiled
def _average(
    roots: Indices,
    feature: NDArray[np.int32],
    child: NDArray[np.int32],
    mask: Keys,
    bins: Bins,
    keys: Keys,
    targets: Floats,
    shrink: float,
    sums: Floats,
) -> None:
    for pair in range(len(roots) // 2):
        for i in range(len(keys)):
            node = roots[2 * pair + np.intp((keys[i] >> np.uint64(pair)) & _ONE)]
            while True:
                for k in range(targets.shape[1]):
                    sums[node, k] += targets[i, k]
                if child[node] == 0 or bins[i, feature[node]] == MISSING:
                    break
                node = child[node] + np.intp((mask[node] >> np.uint64(bins[i, feature[node]])) & _ONE)
    last = targets.shape[1] - 1
    for node in range(len(child)):
        for k in range(last):
            sums[node, k] /= sums[node, last] + shrink
            if child[node]:
                sums[child[node], k] += shrink * sums[node, k]
                sums[child[node] + 1, k] += shrink * sums[node, k]


@compiled(nogil=True)
def _predict(
    roots: Indices,
    feature: NDArray[np.int32],
    child: NDArray[np.int32],
    mask: Keys,
    bins: Bins,
    keys: Keys,
    means: Singles,
    at: Keys,
    moving: Keys,
    total: Floats,
) -> None:
    """All rows step down together, so the processor need not guess where each one's path ends."""
    for pair in range(len(roots) // 2):
        for i in range(len(keys)):
            at[i], moving[i] = roots[2 * pair + 1 - np.intp((keys[i] >> np.uint64(pair)) & _ONE)], i
        n_moving = np.uint64(len(keys))
        while n_moving:
            count, n_moving = n_moving, np.uint64(0)
            for k in range(count):
                row = moving[k]
                node = at[row]
                own, first = np.uint64(bins[row, np.uint32(feature[node])]), np.uint64(child[node])
                moves = np.uint64((first != 0) & (own != MISSING))
                at[row] = node + moves * (first + ((mask[node] >> own) & _ONE) - node)
                moving[n_moving] = row
                n_moving += moves
        for i in range(len(keys)):
            for k in range(means.shape[1]):
                total[i, k] += means[at[i], k]
