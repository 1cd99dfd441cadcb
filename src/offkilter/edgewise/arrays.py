"""The two estimators on plain arrays, for simulations that fit thousands of times."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from offkilter.core.arrays import Floats
from offkilter.core.errors import ConvergenceWarning, InputError, warn
from offkilter.core.wording import spelled
from offkilter.edgewise.design import check_enough_nodes
from offkilter.edgewise.estimation.edges import LARGEST, Edges, in_units
from offkilter.edgewise.estimation.solutions import Settings, estimate
from offkilter.edgewise.estimation.starts import typical_size
from offkilter.edgewise.graph.graph import Graph


class StartFit(NamedTuple):
    """Coefficients and covariance of one named start, before and after concentration."""

    initial: tuple[Floats, Floats]
    raw: tuple[Floats, Floats]
    objective: float


class EdgewiseFit(NamedTuple):
    """Coefficients (q by p), covariance, edge statistics, the raw log-determinant, and any named starts."""

    coef: Floats
    covariance: Floats
    statistic: Floats
    objective: float
    starts: dict[str, StartFit]


def edgewise_mcd(
    graph: Graph,
    X: Floats,
    covariates: Floats | None = None,
    *,
    starts: str | Sequence[str] = "auto",
    support_fraction: float | None = None,
) -> EdgewiseFit:
    """The estimates of `EdgewiseMCD`, without labels, p-values or node statistics.

    Parameters
    ----------
    graph : Graph
    X : ndarray of shape (n, p)
        Rows follow the nodes of ``graph``, and the columns must be linearly independent.
    covariates : ndarray of shape (n, q), optional
    starts, support_fraction
        As in `EdgewiseMCD`.

    Returns
    -------
    EdgewiseFit

    See Also
    --------
    edgewise_mle : The estimates that are not robust.

    Examples
    --------
    >>> import networkx as nx
    >>> from offkilter.edgewise import as_graph, edgewise_mcd, sample_signal
    >>> graph = as_graph(nx.grid_2d_graph(20, 20))
    >>> fit = edgewise_mcd(graph, sample_signal(graph, 4.0).to_numpy(), starts=["rank"])
    >>> bool(3 < fit.covariance[0, 0] < 5)
    True
    """
    return _fit(graph, X, covariates, Settings("mcd", starts, support_fraction))


def edgewise_mle(graph: Graph, X: Floats, covariates: Floats | None = None) -> EdgewiseFit:
    """The maximum likelihood estimates, which outliers distort.

    Parameters
    ----------
    graph, X, covariates
        As in `edgewise_mcd`.

    Returns
    -------
    EdgewiseFit

    Examples
    --------
    >>> import numpy as np
    >>> from offkilter.edgewise import Graph, edgewise_mle
    >>> edgewise_mle(Graph(4, [0, 1, 2], [1, 2, 3]), np.array([[0.0], [2.0], [4.0], [6.0]])).covariance
    array([[3.]])
    """
    return _fit(graph, X, covariates, Settings("mle"))


def _fit(graph: Graph, X: Floats, covariates: Floats | None, settings: Settings) -> EdgewiseFit:
    if not isinstance(graph, Graph):
        raise InputError("graph must be a Graph.", spelled("Make one with as_graph."), argument="graph")
    blocks = [np.asarray(block, dtype=float) for block in (covariates, X) if block is not None]
    if not all(
        block.ndim == 2 and len(block) == graph.n_nodes and np.isfinite(block).all() for block in blocks
    ):
        problem = spelled(f"X and covariates must be finite matrices of {graph.n_nodes} rows, one per node.")
        raise InputError(problem, spelled("EdgewiseMCD takes labels and missing values."), argument="X")
    rows = graph.differences(np.hstack(blocks).clip(-LARGEST, LARGEST))
    p = blocks[-1].shape[1]
    q = rows.shape[1] - p
    check_enough_nodes(graph.rank, q, p)
    scales, variance = typical_size(rows), graph.weight * graph.resistances().edge
    rows = in_units(rows, scales)
    edges = Edges(rows, q, variance, graph, np.ones(len(rows), dtype=bool), graph.n_nodes)
    solutions = estimate(edges, settings)
    best, units = solutions[0], 2 * np.log(scales[q:]).sum()
    if not best.converged:
        remedy = spelled("EdgewiseMCD takes a larger max_iter.")
        warn(ConvergenceWarning("Concentration stopped at its iteration limit.", remedy))

    def unscaled(coef: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        return coef * scales[q:] / scales[:q, None], covariance * np.outer(scales[q:], scales[q:])

    starts = {
        one.start: StartFit(
            unscaled(*one.initial), unscaled(one.raw.coef, one.raw.covariance), one.objective + units
        )
        for one in solutions
        if one.initial is not None
    }
    statistic = best.final.distances(rows) / variance
    return EdgewiseFit(
        *unscaled(best.final.coef, best.final.covariance), statistic, best.objective + units, starts
    )
