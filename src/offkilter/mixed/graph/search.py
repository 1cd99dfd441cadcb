"""Greedy search among decomposable mixed graphs.

The search works on the star graph, held as one bit set of neighbours per vertex with the star last.
A chordal graph stays chordal on adding an edge exactly when the common neighbours of its ends
separate them, and on removing one exactly when those neighbours are all joined to each other.
"""

import heapq
from collections.abc import Iterable
from itertools import combinations

from offkilter.core.progress import announce
from offkilter.mixed.graph.scores import AvailableScores, Scores, members

#: Changes of score this close are tied, and the order of the columns decides. Rounding error in the score
#: of a million rows is about a hundredth of it.
_TIED = 1e-6
#: A rewiring must gain this much, which sums of tied changes cannot.
_LEAST_GAIN = 1e-3
#: Rewiring stops after trying this many edges. A count, unlike a time, gives the same graph anywhere.
_REWIRING_TRIALS = 400_000

#: The change of score, the two ends, and their common neighbours when it was worked out.
_Offer = tuple[float, int, int, int]


class Search:
    """A decomposable graph, at first without edges, and its ``score`` relative to that start."""

    def __init__(self, scores: Scores | AvailableScores) -> None:
        self.scores = scores
        self.size = len(scores.names)
        self.star = 1 << self.size
        self.neighbours = [self.star * (scores.discrete >> v & 1) for v in range(self.size)]
        self.neighbours.append(scores.discrete)
        self.score = 0.0
        self._trials = 0

    def edges(self, among: int = -1) -> list[tuple[int, int]]:
        among &= self.star - 1
        return [(u, v) for u in members(among) for v in members(self.neighbours[u] & among) if u < v]

    def forward(self, pairs: Iterable[tuple[int, int]] | None = None, forest: bool = False) -> None:
        """Add the best edge until none lowers the score; with ``forest``, only between components.

        An edge's worth changes only with the common neighbours of its ends, and an edge that is
        barred stays barred until they change. So each step rescores a few pairs beside the new edge.
        """
        queue: list[_Offer] = []
        for u, v in combinations(members(self.scores.varying), 2) if pairs is None else pairs:
            self._offer(queue, u, v)
        while best := self._take_best(queue):
            change, u, v, _ = best
            self._toggle(u, v, change)
            if not forest:
                for end, other in ((u, v), (v, u)):
                    for w in members(self.neighbours[other] & ~self.star & ~(1 << end)):
                        self._offer(queue, end, w)

    def _take_best(self, queue: list[_Offer]) -> _Offer | None:
        """Of the offers that still stand and tie for the best, that of the first columns."""
        tied: list[_Offer] = []
        while queue and (not tied or queue[0][0] < tied[0][0] + _TIED):
            _, u, v, common = offer = heapq.heappop(queue)
            if common == self._common(u, v) and self._can_add(u, v):
                tied.append(offer)
        tied.sort(key=lambda offer: offer[1:])
        for offer in tied[1:]:
            heapq.heappush(queue, offer)
        return tied[0] if tied else None

    def backward(self, among: int = -1) -> bool:
        """Remove the worst edge until none is worth removing, and say whether any was."""
        removed = False
        while True:
            worths = [(self._change(u, v), u, v) for u, v in self.edges(among) if self._can_remove(u, v)]
            worst = max(worths, default=(0, 0, 0))[0]
            if worst <= _TIED:
                return removed
            change, u, v = [worth for worth in worths if worth[0] > worst - _TIED][-1]
            self._toggle(u, v, -change)
            removed = True

    def refine(self) -> None:
        """Improve on a forward search, whose early edges often bar better ones.

        Each vertex, then each joined pair with a continuous member, is cut loose and attached afresh.
        """
        self._settle()
        limit, improved = self._trials + _REWIRING_TRIALS, True
        while improved:
            announce("Learning the graph", None)
            improved = False
            pairs = [1 << u | 1 << v for u, v in self.edges()]
            for loose in [1 << v for v in range(self.size)] + [p for p in pairs if p & ~self.scores.discrete]:
                if self._trials < limit:
                    improved |= self._rewire(loose)
            self._settle()

    def _settle(self) -> None:
        self.forward()
        while self.backward():
            self.forward()

    def _rewire(self, loose: int) -> bool:
        """Detach some vertices, join their neighbours, and reattach them; undo it unless the score fell."""
        neighbours, score = list(self.neighbours), self.score
        boundary = self._adjacent(loose) & ~loose
        nearby = boundary | loose | self._adjacent(boundary)
        for v in members(loose):
            while others := self.neighbours[v] & ~self.star:
                w = next(w for w in members(others) if self._can_remove(v, w))
                self._toggle(v, w, -self._change(v, w))
        self.forward(combinations(members(boundary), 2))
        self.forward({(min(v, w), max(v, w)) for v in members(loose) for w in members(nearby) if v != w})
        if self.neighbours != neighbours:
            self.backward(nearby)
        if self.score < score - _LEAST_GAIN:
            return True
        self.neighbours, self.score = neighbours, score
        return False

    def _offer(self, queue: list[_Offer], u: int, v: int) -> None:
        self._trials += 1
        if self._can_add(u, v) and (change := self._change(u, v)) < -_TIED:
            heapq.heappush(queue, (change, min(u, v), max(u, v), self._common(u, v)))

    def _adjacent(self, vertices: int) -> int:
        found = 0
        for v in members(vertices):
            found |= self.neighbours[v]
        return found & ~self.star

    def _common(self, u: int, v: int) -> int:
        return self.neighbours[u] & self.neighbours[v]

    def _change(self, u: int, v: int) -> float:
        return self.scores.edge(min(u, v), max(u, v), self._common(u, v) & ~self.star)

    def _toggle(self, u: int, v: int, change: float) -> None:
        self.neighbours[u] ^= 1 << v
        self.neighbours[v] ^= 1 << u
        self.score += change

    def _can_add(self, u: int, v: int) -> bool:
        """Grow the two ends' sides, the smaller frontier first, until they meet or one is exhausted."""
        common = self._common(u, v)
        frontier, side, far_frontier, far_side = 1 << u, 1 << u, 1 << v, 1 << v
        while frontier:
            reached = 0
            for w in members(frontier):
                reached |= self.neighbours[w]
            if reached & far_side:
                return False
            frontier = reached & ~(side | common)
            side |= frontier
            if frontier.bit_count() > far_frontier.bit_count():
                frontier, side, far_frontier, far_side = far_frontier, far_side, frontier, side
        return True

    def _can_remove(self, u: int, v: int) -> bool:
        self._trials += 1
        common = self._common(u, v)
        return all(common & ~self.neighbours[w] == 1 << w for w in members(common))
