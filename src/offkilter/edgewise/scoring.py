"""Statistics, p-values and explanations of one network under one fitted model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import chdtri

from offkilter.core.arrays import Floats, Indices, Mask, spread
from offkilter.core.blame import parts_under
from offkilter.core.results import results_frame
from offkilter.edgewise.design import Design, Features, Network
from offkilter.edgewise.estimation.edges import LARGEST, Edges
from offkilter.edgewise.estimation.regression import ON_PLANE, EdgeRegression
from offkilter.edgewise.graph.signals import laplacian_root_times
from offkilter.edgewise.laplacian.solvers import Resistances
from offkilter.robust.geometry import squared_lengths

#: A node's leverage is only approximate, so it may remove no more of the variance than leaves this share.
LEAST_NODE_VARIANCE = 0.1
#: Nodes beyond this chi-square level are left out of their component's centre.
CENTRING_LEVEL = 0.001
#: The spatial median need only be good enough to tell regular nodes, and their mean settles at once.
MEDIAN_STEPS, MEAN_STEPS = 25, 3
#: This share of a node's variance is added to its squared distance, so that no weight is infinite.
SMOOTHING = 1e-6


@dataclass
class Scoring:
    """A network in the columns of a design. ``fitted`` says whether the models have seen it."""

    network: Network
    design: Design
    features: Features
    resistances: Resistances
    fitted: bool

    @cached_property
    def edges(self) -> Edges:
        """Nodes with missing values still conduct, so the resistances are those of the whole graph."""
        network, graph = self.network, self.network.graph
        rows = self.design.columns(*map(network.differences, self.features))
        variance = (graph.weight * self.resistances.edge)[network.tested]
        return Edges(rows, self.design.q, variance, graph, network.tested, int(network.complete.sum()))

    @property
    def node_rows(self) -> Floats:
        return self.design.columns(*(values.clip(-LARGEST, LARGEST) for values in self.features))

    @cached_property
    def covariate_deviations(self) -> Floats:
        """Standard deviations as a column, taken in units of the largest value lest the squares overflow."""
        values = self.features[0][self.network.complete]
        sizes = np.maximum(np.abs(values).max(axis=0), np.finfo(float).tiny)
        return (sizes * (values / sizes).std(axis=0, ddof=1))[:, None]

    def edge_tests(self, model: EdgeRegression, alpha: float, fdr: bool) -> pd.DataFrame:
        edges, inside = self.edges, model.support
        if self.fitted:
            residual_variance = edges.residual_variance(model.design_root, inside)
        else:
            inside = np.zeros(len(edges.rows), dtype=bool)
            residual_variance = edges.variance + model.leverage(edges.rows)
        statistic = spread(model.distances(edges.rows) / edges.variance, edges.present)
        pvalue = spread(model.pvalues(edges.rows, edges.variance, residual_variance, inside), edges.present)
        return results_frame(statistic, pvalue, pd.RangeIndex(len(pvalue)), alpha, fdr)

    def estimates(self, model: EdgeRegression) -> tuple[Floats, Floats, Mask]:
        """The coefficients and the covariance in the user's columns, and the support among all edges."""
        design = self.design
        coef = (design.covariates.basis / design.scales[: design.q]) @ model.coef @ design.response_map
        with np.errstate(over="ignore"):
            covariance = design.response_map.T @ model.covariance @ design.response_map
        return coef, covariance, spread(model.support, self.network.tested, False)

    def centred_nodes(self, model: EdgeRegression) -> tuple[Mask, Floats]:
        """The nodes that can be tested, and their rows centred by component."""
        graph, complete = self.network.graph, self.network.complete
        testable = complete & (np.bincount(graph.component, complete)[graph.component] > 1)
        rows, variance = self.node_rows[testable], self.resistances.node[testable]
        return testable, _centred_rows(model, rows, variance, graph.component[testable])

    def node_results(self, model: EdgeRegression, alpha: float, fdr: bool) -> pd.DataFrame:
        graph, (testable, rows) = self.network.graph, self.centred_nodes(model)
        variance = self.resistances.node[testable]
        inside = graph.sum_at_nodes(spread(model.support, self.network.tested, False))[testable] > 0
        statistic = spread(model.distances(rows) / variance, testable)
        residual_variance = np.maximum(
            variance + np.where(inside, -1, 1) * model.leverage(rows), LEAST_NODE_VARIANCE * variance
        )
        pvalue = spread(model.pvalues(rows, variance, residual_variance, inside), testable)
        return results_frame(statistic, pvalue, graph.nodes, alpha, fdr)

    def residuals(self, model: EdgeRegression) -> pd.DataFrame:
        testable, rows = self.centred_nodes(model)
        values = spread(model.residuals(rows) @ self.design.response_map, testable)
        return pd.DataFrame(values, self.network.graph.nodes, self.design.responses.columns)

    def standardised_residuals(self, model: EdgeRegression) -> pd.DataFrame:
        residuals, graph = self.residuals(model), self.network.graph
        known, values = residuals.notna().all(axis=1).to_numpy(), residuals.fillna(0).to_numpy(copy=True)
        known_weight = np.maximum(graph.adjacency @ known, np.finfo(float).tiny)
        values[~known] = (graph.adjacency @ values / known_weight[:, None])[~known]
        covariance_root = np.linalg.pinv(model.root) @ self.design.response_map
        axes, _, turn = np.linalg.svd(covariance_root, full_matrices=False)
        white = laplacian_root_times(graph, values @ self.design.forward_map @ model.root @ axes @ turn)
        return pd.DataFrame(spread(white[known], known), residuals.index, residuals.columns)

    def departures(self, model: EdgeRegression) -> Floats:
        """Each edge's squared distance from an exact fit, which is finite; zero without one."""
        distances = squared_lengths(model.residuals(self.edges.rows) @ model.normals)
        return spread(distances * model.off_plane(self.edges.rows) / self.edges.variance, self.network.tested)

    def contributions(self, model: EdgeRegression) -> pd.DataFrame:
        """Each residual times its entry of the precision times the residuals: its Shapley value."""
        residuals, (back, forth) = model.residuals(self.edges.rows), self._maps
        own = residuals @ back
        terms = own * (residuals @ model.root @ model.root.T @ forth) / self.edges.variance[:, None]
        off = np.flatnonzero(model.off_plane(self.edges.rows))
        departure = own[off] * (residuals[off] @ model.normals @ model.normals.T @ forth)
        terms[off, departure.argmax(axis=1)] = np.inf
        return pd.DataFrame(spread(terms, self.network.tested), columns=self.design.responses.columns)

    def blame(self, model: EdgeRegression, positions: Indices) -> pd.DataFrame:
        """Parts of these edges' statistics for a reason. Off an exact fit they are the contributions."""
        (back, forth), tested = self._maps, self.network.tested.cumsum()[positions] - 1
        rows, root = self.edges.rows[tested], forth.T @ model.root
        centred = model.residuals(rows) @ back / np.sqrt(self.edges.variance[tested, None])
        parts = parts_under(centred, np.diag(back.T @ model.covariance @ back), root @ root.T)
        if (off := model.off_plane(rows)).any():
            parts[off] = self.contributions(model).to_numpy()[positions[off]]
        return pd.DataFrame(parts, positions, self.design.responses.columns)

    @property
    def _maps(self) -> tuple[Floats, Floats]:
        """To the user's columns and, transposed, from them. Units cancel, and would overflow fill values."""
        units = np.abs(self.design.response_map).max(axis=0)
        units = np.where(units > 0, units, 1)
        return self.design.response_map / units, self.design.forward_map.T * units


def _centred_rows(model: EdgeRegression, rows: Floats, variance: Floats, component: Indices) -> Floats:
    """Subtract from node rows the mean of their component's regular nodes.

    The model fixes residuals only up to that constant. Which nodes are regular is first judged from the
    spatial median of the whitened residuals.
    """
    component = np.unique(component, return_inverse=True)[1]
    residuals = model.residuals(rows)
    whitened = residuals @ model.root
    usable = _commonest_plane(residuals @ model.normals, component).astype(float)
    centres = _medians(whitened, component)  # From the mean, a fill value would take hundreds of steps.
    for _ in range(MEDIAN_STEPS):
        weights = usable / np.sqrt(squared_lengths(whitened - centres) + SMOOTHING * variance)
        centres = _means(whitened, weights, component)
    limit = chdtri(max(whitened.shape[1], 1), CENTRING_LEVEL) * variance
    for _ in range(MEAN_STEPS):
        regular = usable * (squared_lengths(whitened - _means(whitened, weights, component)) <= limit)
        weights = np.where(np.bincount(component, regular)[component] > 0, regular, weights)
    return rows - _means(rows, weights, component)


def _means(values: Floats, weights: Floats, component: Indices) -> Floats:
    totals = np.bincount(component, weights)
    sums = np.array([np.bincount(component, weights * column) for column in values.T])
    return (sums.reshape(-1, len(totals)) / totals).T[component]


def _medians(values: Floats, component: Indices) -> Floats:
    return np.asarray(pd.DataFrame(values).groupby(component).median().to_numpy()[component])


def _commonest_plane(offsets: Floats, component: Indices) -> np.ndarray:
    """Under an exact fit, the nodes that share their component's median offset; otherwise all nodes."""
    usable = (np.abs(offsets - _medians(offsets, component)) <= ON_PLANE).all(axis=1)
    return usable | (np.bincount(component, usable)[component] == 0)
