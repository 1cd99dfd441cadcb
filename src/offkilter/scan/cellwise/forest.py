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
from offkilter.scan.table import Bins, Keys, Singles, scramble_one

#: The fewest rows in a leaf, and the random splits tried at a node: about one for each column that it sees.
_LEAF, _TRIES = 3, 12
#: Gains closer than this are equal, whatever the order of their sums.
_TIED = 1e-9
#: Pairs of trees: many where rows are few and each tree is noisy, fewer where time counts.
_MOST_PAIRS, _FEWEST_PAIRS, _ROWS_TIMES_PAIRS = 32, 12, 32_000
#: So many nodes of each tree are applied to all rows at once. Those of a pair can be numbered in a byte.
_SWEPT = 128

#: Positions that cannot be negative, and so need no test for that in compiled loops.
Unsigned = NDArray[np.uint32]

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
        spans, counts, used = np.empty((room, 2), np.uint32), np.zeros((3, labels.max() + 1), np.intp), 0
        small = labels.astype(np.uint8)
        for tree in range(2 * pairs):
            rows = np.flatnonzero((keys >> np.uint64(tree // 2)) & _ONE == tree % 2).astype(np.uint32)
            roots[tree], spans[used] = used, (0, len(rows))
            used = _grow(
                by_column, ordered, small, rows, entropy, counts, spans, used, feature, child, mask, gains
            )
        return cls(roots, feature[:used].copy(), child[:used].copy(), mask[:used].copy(), gains / len(roots))

    def average(self, bins: Bins, keys: Keys, targets: Floats, shrink: float) -> Singles:
        """Each node's mean of ``targets``, with ``shrink`` rows' worth of its parent's."""
        sums = np.zeros((len(self.child), targets.shape[1] + 1))
        counted = np.ascontiguousarray(np.column_stack([targets, np.ones(len(keys))]))
        _add_up(self.child, self._leaves(bins, keys), counted, sums)
        sums[self.roots, :-1] += shrink * targets.mean(axis=0)
        _shrink(self.child, shrink, sums)
        return sums[:, :-1].astype(np.float32)

    def predict(self, means: Singles, bins: Bins, keys: Keys) -> Floats:
        """The mean of the nodes' ``means`` over the trees that did not learn from each row."""
        total = np.empty((means.shape[1], len(keys)))
        _predict(self._leaves(bins, ~keys), np.ascontiguousarray(means.T), total)
        return total.T

    def _leaves(self, bins: Bins, keys: Keys) -> Unsigned:
        """For each pair and each row, where the row stops in the tree that its key names."""
        leaves, at = np.empty((len(self.roots) // 2, len(keys)), np.uint32), np.empty(len(keys), np.uint8)
        by_column, ends = np.ascontiguousarray(bins.T), np.append(self.roots, len(self.child))
        n_bins = ((by_column + 1) & MISSING).max(axis=1, initial=0)
        _sweep(ends, self.feature, self.child, self.mask, by_column, n_bins, keys, at, leaves)
        _descend(ends, self.feature, self.child, self.mask, by_column, np.empty_like(leaves[0]), leaves)
        return leaves


@compiled(inline="always")
def _side(own: np.uint8, mask: np.uint64) -> np.uint64:
    """The child, 0 or 1, to which a mask sends a bin; 2 if it is missing."""
    return np.uint64(2) if own == MISSING else (mask >> np.uint64(own)) & _ONE


@compiled(nogil=True)
def _grow(
    bins: Bins,
    ordered: Mask,
    labels: Bins,
    rows: Unsigned,
    entropy: Floats,
    counts: Indices,
    spans: Unsigned,
    node: int,
    feature: NDArray[np.int32],
    child: NDArray[np.int32],
    mask: Keys,
    gains: Floats,
) -> int:
    """Grow one tree from ``node`` on, and give the next free node. A split must pay for itself by AIC."""
    free, state = node + 1, np.uint64(node)
    while node < free:
        start, end = np.intp(spans[node, 0]), np.intp(spans[node, 1])
        best = 0.0
        for _ in range(_TRIES if end - start >= 2 * _LEAF and len(bins) else 0):
            state = scramble_one(state)
            j = np.intp(state >> np.uint64(40)) % len(bins)
            state = scramble_one(state)
            pivot = np.uint64(bins[j, rows[start + np.intp(state >> np.uint64(40)) % (end - start)]])
            split = _ONE << pivot
            if ordered[j]:
                split = split - _ONE if state & _ONE else split | (split - _ONE)
            elif state & _ONE:
                split = scramble_one(state)
            for k in range(counts.shape[1]):
                counts[0, k] = counts[1, k] = counts[2, k] = 0
            column = bins[j]
            for row in rows[start:end]:
                counts[_side(column[row], split), labels[row]] += 1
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
                    goes = _side(bins[feature[node], rows[i]], mask[node]) == side
                    other = start if goes else i
                    rows[i], rows[other] = rows[other], rows[i]
                    start += goes
                spans[free, 1] = start
                free += 1
        node += 1
    return free


@compiled(nogil=True)
def _sweep(
    ends: Indices,
    feature: NDArray[np.int32],
    child: NDArray[np.int32],
    mask: Keys,
    bins: Bins,
    n_bins: Bins,
    keys: Keys,
    at: Bins,
    leaves: Unsigned,
) -> None:
    """Take all rows through the first `_SWEPT` nodes of each tree, a node at a time.

    ``at`` numbers a pair's nodes in a byte, so that the processor moves 32 rows or more in one step.
    """
    for pair in range(len(leaves)):
        for i in range(len(keys)):
            at[i] = ((keys[i] >> np.uint64(pair)) & _ONE) * np.uint64(_SWEPT)
        for side in range(2):
            root = ends[2 * pair + side]
            for node in range(root, ends[2 * pair + side + 1]):
                if root < child[node] < root + _SWEPT - 1:
                    j, offset = feature[node], _SWEPT * side - root
                    _split(
                        at,
                        bins[j],
                        n_bins[j],
                        mask[node],
                        np.uint8(offset + node),
                        np.uint8(offset + child[node]),
                    )
        found, first, second = leaves[pair], np.uint32(ends[2 * pair]), np.uint32(ends[2 * pair + 1] - _SWEPT)
        for i in range(len(at)):
            found[i] = at[i] + (first if at[i] < _SWEPT else second)


@compiled
def _split(at: Bins, column: Bins, n_bins: int, mask: np.uint64, source: np.uint8, left: np.uint8) -> None:
    """Move the rows ``at`` a node to its children, in one pass for each run of bins in its ``mask``."""
    start = 0
    for end in range(n_bins + 1):
        if end < n_bins and (mask >> np.uint64(end)) & _ONE:
            continue
        if start < end or (end == n_bins and source != left):  # With no run at all, one pass moves them left.
            low, width = np.uint8(start), np.uint8(end - start)
            for i in range(len(at)):
                moved = np.uint8(left + (np.uint8(column[i] - low) < width))
                at[i] = moved if (at[i] == source) & (column[i] != MISSING) else at[i]
            source = left
        start = end + 1


@compiled(nogil=True)
def _descend(
    ends: Indices,
    feature: NDArray[np.int32],
    child: NDArray[np.int32],
    mask: Keys,
    bins: Bins,
    moving: Unsigned,
    leaves: Unsigned,
) -> None:
    """Take the rows down the rest of deep trees, all together, so that no path's end need be guessed."""
    for pair in range(len(leaves)):
        if max(ends[2 * pair + 1] - ends[2 * pair], ends[2 * pair + 2] - ends[2 * pair + 1]) <= _SWEPT:
            continue
        at, n_moving = leaves[pair], np.uint64(len(moving))
        for i in range(len(moving)):
            moving[i] = i
        while n_moving:
            count, n_moving = n_moving, np.uint64(0)
            for k in range(count):
                row = moving[k]
                node = np.uint64(at[row])
                own, first = np.uint64(bins[np.uint32(feature[node]), row]), np.uint64(child[node])
                moves = np.uint64((first != 0) & (own != MISSING))
                at[row] = node + moves * (first + ((mask[node] >> own) & _ONE) - node)
                moving[n_moving] = row
                n_moving += moves


@compiled
def _add_up(child: NDArray[np.int32], leaves: Unsigned, targets: Floats, sums: Floats) -> None:
    """Sum the ``targets`` in each node, from the leaves up."""
    for pair in range(len(leaves)):
        for i in range(len(targets)):
            for k in range(targets.shape[1]):
                sums[leaves[pair, i], k] += targets[i, k]
    for node in range(len(child) - 1, -1, -1):
        for k in range(targets.shape[1] if child[node] else 0):
            sums[node, k] += sums[child[node], k] + sums[child[node] + 1, k]


@compiled
def _shrink(child: NDArray[np.int32], shrink: float, sums: Floats) -> None:
    """Turn ``sums``, whose last column counts the rows, into shrunken means, from the roots down."""
    for node in range(len(child)):
        for k in range(sums.shape[1] - 1):
            sums[node, k] /= sums[node, -1] + shrink
            if child[node]:
                sums[child[node], k] += shrink * sums[node, k]
                sums[child[node] + 1, k] += shrink * sums[node, k]


@compiled(nogil=True)
def _predict(leaves: Unsigned, means: Singles, total: Floats) -> None:
    """Average the means at each row's leaves."""
    for k in range(len(means)):
        for i in range(leaves.shape[1]):
            own = 0.0
            for pair in range(len(leaves)):
                own += means[k, leaves[pair, i]]
            total[k, i] = own / len(leaves)
