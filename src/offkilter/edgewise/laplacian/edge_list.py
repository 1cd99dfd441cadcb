"""The edges of a graph, and the sparse algebra on them that needs no solver."""

from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from offkilter.core.arrays import Floats, Indices, Mask


class EdgeList:
    """Distinct edges of positive ``weight`` between the ``nodes`` at positions ``source`` and ``target``."""

    def __init__(self, nodes: pd.Index, source: Indices, target: Indices, weight: Floats) -> None:
        self.nodes, self.source, self.target, self.weight = nodes, source, target, weight

    @property
    def n_nodes(self) -> int:
        return len(self.nodes)

    @property
    def n_edges(self) -> int:
        return len(self.source)

    @property
    def rank(self) -> int:
        """Rank of the Laplacian: nodes less components."""
        return self.n_nodes - int(self.component.max()) - 1

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        """The symmetric matrix of weights."""
        ends = np.concatenate([self.source, self.target]), np.concatenate([self.target, self.source])
        return sparse.csr_array((np.tile(self.weight, 2), ends), shape=(self.n_nodes, self.n_nodes))

    @cached_property
    def laplacian(self) -> sparse.csr_array:
        return sparse.csr_array(sparse.diags_array(self.strength) - self.adjacency)

    def lower_laplacian(self) -> Floats:
        """The lower triangle of the Laplacian, dense and in the order that LAPACK works in."""
        matrix = np.zeros((self.n_nodes, self.n_nodes), order="F")
        matrix[np.maximum(self.source, self.target), np.minimum(self.source, self.target)] = -self.weight
        np.fill_diagonal(matrix, self.strength)
        return matrix

    @cached_property
    def strength(self) -> Floats:
        """Total weight of the edges at each node."""
        return self.sum_at_nodes(self.weight)

    @cached_property
    def component(self) -> Indices:
        """Number of the connected component of each node."""
        return csgraph.connected_components(self.adjacency, connection="strong")[1].astype(np.intp)

    def sum_at_nodes(self, values: ArrayLike) -> Floats:
        """Add one value per edge to both of its ends."""
        ends = np.concatenate([self.source, self.target])
        return np.bincount(ends, np.tile(values, 2), self.n_nodes).astype(float)

    def differences(self, values: Floats) -> Floats:
        """Across each edge, the earlier row of ``values`` less the later, times the root of the weight."""
        earlier, later = np.minimum(self.source, self.target), np.maximum(self.source, self.target)
        return (values[earlier] - values[later]) * np.sqrt(self.weight)[:, None]

    def centre(self, values: Floats) -> Floats:
        """Subtract from each row of ``values`` the mean of its component."""
        if not self.component.any():
            return values - values.mean(axis=0)
        sums = np.column_stack([np.bincount(self.component, column) for column in values.T])
        return values - (sums / np.bincount(self.component)[:, None])[self.component]

    def random_currents(self, rng: np.random.Generator, width: int) -> Floats:
        """Normal columns whose covariance is the Laplacian. They follow labels, not row order."""
        place, sign = self._edges_by_label
        return self._incidence @ (rng.standard_normal((self.n_edges, width))[place] * sign[:, None])

    @cached_property
    def _incidence(self) -> sparse.csc_array:
        """Nodes by edges: the transpose of `differences`."""
        signed = np.sqrt(self.weight) * np.sign(self.target - self.source)
        entries = (
            np.column_stack([signed, -signed]).ravel(),
            np.column_stack([self.source, self.target]).ravel(),
        )
        return sparse.csc_array((*entries, 2 * np.arange(self.n_edges + 1)), (self.n_nodes, self.n_edges))

    @cached_property
    def _edges_by_label(self) -> tuple[Indices, Indices]:
        """The place of each edge when they are sorted by label, and whether that reverses it."""
        try:
            rank = np.argsort(self.nodes.argsort())
        except TypeError:
            rank = np.argsort(self.nodes.map(repr).argsort())
        first, second = rank[self.source], rank[self.target]
        place = np.argsort(np.lexsort((np.minimum(first, second), np.maximum(first, second))))
        return place, np.sign(second - first) * np.sign(self.target - self.source)

    def keeping(self, kept: Mask) -> "EdgeList":
        """The same nodes with some of the edges."""
        return EdgeList(self.nodes, self.source[kept], self.target[kept], self.weight[kept])
