"""The data that the estimators see: weighted differences, and how their errors covary."""

from dataclasses import dataclass, replace

import numpy as np

from offkilter.core.arrays import Floats, Mask, spread
from offkilter.edgewise.graph.graph import Graph
from offkilter.robust.geometry import to_standard

#: In larger graphs single edges have too little leverage for their correlation to matter to it.
MOST_NODES_PROJECTED = 3000
#: Values are capped here, and so are differences, so that sums of a thousand fill values stay finite.
LARGEST = 1e305
#: A row that the fit passes through keeps this share of its variance, so that its test stays defined.
LEAST_VARIANCE = 1e-6


def in_units(rows: Floats, scales: Floats) -> Floats:
    """``rows / scales``, capped where squares would no longer add up."""
    return to_standard(rows, np.zeros(len(scales)), scales)


@dataclass(frozen=True)
class Edges:
    """Differences over the edges of ``graph`` that are ``present``, in columns of typical size one.

    Attributes
    ----------
    rows : ndarray
        ``q`` covariate differences, then the response differences.
    variance : ndarray
        Weight times resistance: the variance of a row's error, in units of the covariance.
    n_nodes : int
        How many nodes have data.
    """

    rows: Floats
    q: int
    variance: Floats
    graph: Graph
    present: Mask
    n_nodes: int

    @property
    def p(self) -> int:
        return self.rows.shape[1] - self.q

    @property
    def dof(self) -> float:
        """Residual degrees of freedom. By Foster's theorem the variances sum to the Laplacian's rank."""
        return float(self.variance.sum() - self.q)

    def within(self, kept: Mask, directions: Floats) -> "Edges":
        """Some of the edges, with their responses projected on ``directions``."""
        rows = np.hstack([self.rows[kept, : self.q], self.rows[kept, self.q :] @ directions])
        return replace(
            self, rows=rows, variance=self.variance[kept], present=spread(kept, self.present, False)
        )

    def residual_variance(self, design_root: Floats, kept: Mask) -> Floats:
        """Variance of every row's residual from least squares on the rows ``kept``.

        Errors of different edges covary as the projection on differences of node values. With every row
        kept, the result is the familiar variance less leverage.
        """
        scores = self.rows[:, : self.q] @ design_root
        used = projected = scores * kept[:, None]
        if self.q and self.graph.n_nodes <= MOST_NODES_PROJECTED:
            projected = self.graph.project(spread(used, self.present, 0))[self.present]
        change = np.einsum("ij,ij->i", scores, scores @ (used.T @ projected) - 2 * projected)
        return np.maximum(self.variance + change, LEAST_VARIANCE * self.variance)
