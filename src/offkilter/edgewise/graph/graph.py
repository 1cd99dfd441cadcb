"""An undirected weighted graph that remembers what has been computed from it."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from offkilter.core.arguments import check_choice
from offkilter.core.arrays import Floats, Indices
from offkilter.core.errors import DataWarning, InputError, warn
from offkilter.core.wording import label, labels, spelled
from offkilter.edgewise.laplacian.edge_list import EdgeList
from offkilter.edgewise.laplacian.solvers import Resistances, Solver, choose_solver

#: Weights of one edge that differ by less than this share were only rounded differently.
_SAME_WEIGHT = 1e-9


class Graph(EdgeList):
    """Nodes and weighted edges. Build one to reuse its resistances over several fits.

    An edge listed more than once, in either direction, is merged into one with the mean weight.
    Parallel edges, self-loops and edges of weight zero bring a warning, and the last two are dropped.

    Parameters
    ----------
    nodes : int or sequence
        The number of nodes, or their labels.
    source, target : array-like of int
        Positions in ``nodes`` of the ends of each edge. `as_graph` takes labels instead.
    weight : array-like, optional
        Larger means more alike. One by default.
    positions : array-like of shape (n_nodes, 2), optional
        Where to draw the nodes.
    geometry : GeoSeries, optional
        Polygons to draw beneath them.

    See Also
    --------
    as_graph : Read the graphs of other libraries.
    knn_graph : Make a graph from coordinates.

    Examples
    --------
    >>> from offkilter.edgewise import Graph
    >>> triangle = Graph(["a", "b", "c"], [0, 1, 2], [1, 2, 0])
    >>> triangle.resistances().edge.round(3)
    array([0.667, 0.667, 0.667])
    """

    #: Whether the nodes were given no labels, so that their numbers are only positions.
    numbered = False

    def __init__(
        self,
        nodes: Any,
        source: ArrayLike,
        target: ArrayLike,
        weight: ArrayLike | None = None,
        *,
        positions: ArrayLike | None = None,
        geometry: Any = None,
    ) -> None:
        index, self.numbered = node_index(nodes), isinstance(nodes, int | np.integer)
        super().__init__(index, *_clean_edges(index, source, target, weight))
        self.positions = None if positions is None else np.array(positions, dtype=float)
        self.geometry = geometry
        self._solvers: dict[str, Solver] = {}
        self._resistances: dict[str, Resistances] = {}

    def __repr__(self) -> str:
        return f"Graph({self.n_nodes:,} nodes, {self.n_edges:,} edges)"

    def __getstate__(self) -> dict[str, Any]:
        """A factor can be far larger than the graph, and is quick to make again."""
        return {**self.__dict__, "_solvers": {}}

    def edge_table(self) -> pd.DataFrame:
        """One row per edge: the labels ``source`` and ``target``, and ``weight``."""
        names = self.nodes.to_flat_index()
        return pd.DataFrame(
            {"source": names[self.source], "target": names[self.target], "weight": self.weight}
        )

    def resistances(self, method: str = "auto") -> Resistances:
        """Effective resistances of the edges and the diagonal of the pseudo-inverse.

        ``method`` is "exact", "sketch", or "auto": exact unless the factor would fill in.
        """
        solver = self._solver(method)
        if method not in self._resistances:
            self._resistances[method] = solver.resistances(self)
        return self._resistances[method]

    def solve(self, right: Floats) -> Floats:
        """The Laplacian's pseudo-inverse times a matrix with one row per node."""
        return self._solver("auto").solve(self, self.centre(right))

    def project(self, values: Floats) -> Floats:
        """The `differences` of node values that are closest to ``values``, which has one row per edge."""
        return self.differences(self.solve(self._incidence @ values))

    def _solver(self, method: str) -> Solver:
        check_choice("resistance", method, ("auto", "exact", "sketch"))
        if method not in self._solvers:
            self._solvers[method] = choose_solver(self, method)
        return self._solvers[method]


def node_index(nodes: Any) -> pd.Index:
    """Labels of nodes, which must be distinct."""
    if isinstance(nodes, int | np.integer):
        return pd.RangeIndex(int(nodes))
    index = nodes if isinstance(nodes, pd.Index) else pd.Index(list(nodes), tupleize_cols=False)
    if index.has_duplicates:
        repeated = index[index.duplicated()].unique()
        problem = f"More than one row has the node id {labels(repeated)}."
        raise InputError(problem, "Give each node one row.", argument="nodes", place={"node": repeated[0]})
    return index


def _clean_edges(nodes: pd.Index, source: Any, target: Any, weight: Any) -> tuple[Indices, Indices, Floats]:
    source, target = np.asarray(source), np.asarray(target)
    weight = np.ones(source.shape) if weight is None else np.array(weight, dtype=float)
    if source.ndim != 1 or not source.shape == target.shape == weight.shape:
        raise InputError("source, target and weight must be flat and of one length.", argument="source")
    ends = np.concatenate([source, target])
    if len(ends) and (ends.dtype.kind not in "iu" or ends.min() < 0 or ends.max() >= len(nodes)):
        problem = f"source and target must be positions below {len(nodes)}."
        raise InputError(problem, spelled("as_graph takes labels."), argument="source")
    source, target = source.astype(np.intp), target.astype(np.intp)

    def name(edge: Any) -> str:
        return f"from {label(nodes[source[edge]])} to {label(nodes[target[edge]])}"

    def at(edge: Any) -> dict[str, Any]:
        return {"argument": "graph", "place": {"source": nodes[source[edge]], "target": nodes[target[edge]]}}

    unusable = np.flatnonzero(~(np.isfinite(weight) & (weight >= 0)))
    if len(unusable):
        value = weight[unusable[0]]
        kind = "a negative" if value < 0 else "a missing" if np.isnan(value) else "an infinite"
        raise InputError(
            f"The edge {name(unusable[0])} has {kind} weight ({value:g}).",
            "Weights say how alike two nodes are, and must be positive; correct or remove it.",
            **at(unusable[0]),
        )
    loop, void = (source == target) & (weight > 0), weight == 0
    if loop.any():
        problem = f"Dropped the self-loop at node {labels(nodes[np.unique(source[loop])])}."
        warn(DataWarning(problem, "An edge compares two different nodes.", **at(loop.argmax())))
    if void.any():
        problem = f"Dropped {void.sum():,} edge(s) of weight zero, the first {name(void.argmax())}."
        warn(DataWarning(problem, "Give an edge a positive weight to keep it.", **at(void.argmax())))
    source, target, weight = (values[~(loop | void)] for values in (source, target, weight))

    pair = np.minimum(source, target) * len(nodes) + np.maximum(source, target)
    _, first, group = np.unique(pair, return_index=True, return_inverse=True)
    if len(first) == len(pair):
        return source, target, weight
    mean = (np.bincount(group, weight) / np.bincount(group))[group]
    unequal = np.abs(mean - weight) > _SAME_WEIGHT * mean
    parallel = pd.Index(source * len(nodes) + target).duplicated()
    remedy = "To count every listing, list each edge once with the sum as its weight."
    if parallel.any():
        problem = f"Merged {parallel.sum():,} parallel edge(s), the first {name(parallel.argmax())}"
        problem += "; unequal weights got their mean." if unequal.any() else ": multiplicity is not used."
        warn(DataWarning(problem, remedy, **at(parallel.argmax())))
    elif unequal.any():
        problem = f"Edges listed with unequal weights got their mean, the first {name(unequal.argmax())}."
        warn(DataWarning(problem, remedy, **at(unequal.argmax())))
    first.sort()
    return source[first], target[first], mean[first]
