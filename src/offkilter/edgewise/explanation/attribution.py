"""From flagged edges to the nodes that cause them, with their values beside those expected."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.reasons import in_words, shares
from offkilter.edgewise.estimation.edges import LARGEST
from offkilter.edgewise.estimation.regression import EdgeRegression
from offkilter.edgewise.scoring import Scoring


@dataclass
class Attribution:
    """The ``results`` of the edges of ``scoring`` under ``model``, seen from the nodes."""

    scoring: Scoring
    model: EdgeRegression
    results: pd.DataFrame

    @cached_property
    def flagged(self) -> Mask:
        return np.asarray(self.results["outlier"])

    @cached_property
    def counts(self) -> tuple[Floats, Floats]:
        """Each node's flagged edges, and its tested ones."""
        graph = self.scoring.network.graph
        return graph.sum_at_nodes(self.flagged), graph.sum_at_nodes(self.scoring.network.tested)

    @cached_property
    def score(self) -> Floats:
        """The share of a node's edges that are flagged, times their mean distance.

        The share counts one regular edge more than there are, so that one of one weighs less than four of
        four. Off an exact fit, the distance is the largest finite one plus that from the fit.
        """
        distance = np.sqrt(np.where(self.flagged, self.results["statistic"], 0))
        if (off := np.isinf(distance)).any():
            distance[off] = distance[~off].max(initial=0) + np.sqrt(self.scoring.departures(self.model)[off])
        return self.scoring.network.graph.sum_at_nodes(distance) / (self.counts[1] + 1)

    def ends(self, edges: Indices) -> tuple[Indices, Indices]:
        """The end of each edge with the higher score, which is the likelier cause, and the other end."""
        graph = self.scoring.network.graph
        source, target = graph.source[edges], graph.target[edges]
        swap = self.score[target] > self.score[source]
        return np.where(swap, target, source), np.where(swap, source, target)

    def compare(self, edges: Indices) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The values at the likelier cause of each edge, and those that its other end leads one to expect."""
        node, other = self.ends(edges)
        return self._observed(node), self._expected(node, self._levels[other])

    def suspects(self) -> pd.DataFrame:
        """The likelier causes of two flagged edges, or of half their own edges, by falling score."""
        network, names = self.scoring.network, self.scoring.design.responses.columns
        edges = np.flatnonzero(self.flagged)
        causes = self.ends(edges)[0]
        nodes, times = np.unique(causes, return_counts=True)
        nodes = nodes[(times > 1) | (2 * times >= self.counts[1][nodes])]
        nodes = nodes[np.argsort(-self.score[nodes], kind="stable")]
        source, target = network.graph.source[network.tested], network.graph.target[network.tested]
        own, other = np.concatenate([source, target]), np.concatenate([target, source])
        near = np.isin(own, nodes)
        # Medians, so that one odd neighbour does not set what is expected.
        around = pd.DataFrame(self._levels[other[near]]).groupby(own[near]).median().loc[nodes].to_numpy()
        observed, expected = self._observed(nodes), self._expected(nodes, around)
        # Of the edges that blame a node, each has an equal say in which column is named.
        parts = np.zeros((network.graph.n_nodes, len(names)))
        np.add.at(parts, causes, shares(self.scoring.blame(self.model, edges)))
        leading = parts[nodes].argmax(axis=1)
        excess = (observed > expected).to_numpy()[np.arange(len(nodes)), leading]
        columns = {
            "outlying_edges": self.counts[0][nodes].astype(int),
            "tested_edges": self.counts[1][nodes].astype(int),
            "score": self.score[nodes],
            "column": names.to_flat_index()[leading],
            "direction": np.where(excess, "high", "low"),
            "reason": in_words(pd.DataFrame(parts[nodes], columns=names), observed, expected),
        }
        return pd.DataFrame(columns, network.graph.nodes[nodes])

    @cached_property
    def _trend(self) -> Floats:
        """What the covariates add to each node's responses, in the user's columns."""
        design = self.scoring.design
        return np.asarray(self.scoring.node_rows[:, : design.q] @ self.model.coef @ design.response_map)

    @cached_property
    def _levels(self) -> Floats:
        """The responses without that trend, which neighbours should share."""
        return self.scoring.features[1].clip(-LARGEST, LARGEST) - self._trend

    def _observed(self, nodes: Indices) -> pd.DataFrame:
        return self.scoring.network.responses.frame().iloc[nodes]

    def _expected(self, nodes: Indices, levels: Floats) -> pd.DataFrame:
        observed = self._observed(nodes)
        values = self.scoring.design.responses.values_of(levels + self._trend[nodes], observed.to_numpy())
        return pd.DataFrame(values, observed.index, observed.columns)
