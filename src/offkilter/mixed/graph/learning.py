"""Learning and scoring the graph of a mixed table."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import networkx as nx

from offkilter.columns.tables import MISSING
from offkilter.core.arguments import bad_argument, check_choice, check_flag
from offkilter.core.arrays import Mask
from offkilter.core.memory import check_memory
from offkilter.core.wording import argument, text
from offkilter.mixed.graph.decomposition import Decomposition, as_graph, decompose
from offkilter.mixed.graph.scores import EMPTY_CELL_WEIGHT, AvailableScores, Scores
from offkilter.mixed.graph.search import Search
from offkilter.mixed.reading import read_table, type_columns
from offkilter.mixed.table import MixedTable
from offkilter.mixed.trimming import trim

CRITERIA, SEARCHES = ("bic", "aic"), ("stepwise", "forward", "forest")
#: About half of what Python takes for a tuple in a heap and an entry in a dict.
_BYTES_PER_PAIR = 150


def learn_graph(
    frame: Any,
    *,
    criterion: str = "bic",
    search: str = "stepwise",
    homogeneous: bool = False,
    categorical: Iterable[Hashable] | None = None,
    missing: str = "raise",
    robust: bool = False,
    types: Mapping[Hashable, str] | None = None,
) -> nx.Graph:
    """Find a decomposable graph that fits a mixed table.

    Parameters
    ----------
    frame : DataFrame
    criterion : {"bic", "aic"}
    search : {"stepwise", "forward", "forest"}
        ``"forward"`` starts without edges and adds the best one that keeps the graph decomposable,
        until none helps. ``"stepwise"`` goes on from there, removing edges and reattaching vertices
        while the score falls. ``"forest"`` is the minimal forest of Edwards, de Abreu and Labouriau (2010).
    homogeneous, categorical, missing, robust, types
        As for `MixedDetector`.

    Returns
    -------
    networkx.Graph
        On the column names, each node with a boolean attribute ``discrete``.

    See Also
    --------
    score_graph : The score that is minimised.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> rng = np.random.default_rng(0)
    >>> frame = pd.DataFrame({"adult": rng.random(200) < 0.5, "luck": rng.normal(size=200)})
    >>> frame["height"] = rng.normal(120 + 50 * frame["adult"], 10)
    >>> list(learn_graph(frame).edges)
    [('adult', 'height')]
    """
    check_flag("robust", robust)
    table, usable, _ = read_table(type_columns(frame, types, categorical, None), missing, learning=True)
    return choose_graph(table, usable, None, criterion, search, homogeneous, robust)[0]


def score_graph(
    frame: Any,
    graph: Any,
    *,
    criterion: str = "bic",
    homogeneous: bool = False,
    categorical: Iterable[Hashable] | None = None,
    missing: str = "raise",
    empty_cell_weight: float = EMPTY_CELL_WEIGHT,
    types: Mapping[Hashable, str] | None = None,
) -> float:
    """The BIC or AIC of a decomposable graph, which `learn_graph` minimises.

    The score is ``-2 log L`` plus ``log n`` (BIC) or 2 (AIC) per parameter. Rows in a cell whose
    covariance is singular are scored under the mean and covariance of all rows.

    Parameters
    ----------
    frame, graph, criterion, homogeneous, categorical, missing, types
        As for `MixedDetector`.
    empty_cell_weight : float
        How much the parameters of a cell without rows count: 1 gives the model's full dimension, and 0
        counts the observed cells only. The search uses the default.

    Returns
    -------
    float

    See Also
    --------
    learn_graph : Searches for a graph with a low score.

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({"a": list("xxxxyyyy"), "b": list("uuuuvvvv")})
    >>> round(score_graph(frame, [("a", "b")]), 2), round(score_graph(frame, []), 2)
    (14.21, 26.34)
    """
    check_choice("criterion", criterion, CRITERIA)
    if not isinstance(empty_cell_weight, int | float) or not 0 <= empty_cell_weight <= 1:
        raise bad_argument("empty_cell_weight", "lie from 0 to 1", empty_cell_weight)
    graph = as_graph(graph)
    table, usable, _ = read_table(type_columns(frame, types, categorical, graph), missing, False, MISSING)
    parts = decompose(supplied_graph(table, graph), table.discrete)
    scores = Scores(table.rows(usable), criterion, homogeneous, empty_cell_weight)
    bit = {name: 1 << k for k, name in enumerate(scores.names)}
    cliques = sum(scores(sum(map(bit.__getitem__, clique))) for clique in parts.cliques)
    if cliques == float("inf"):
        return cliques
    return cliques - sum(scores(sum(map(bit.__getitem__, separator))) for separator in parts.separators)


def choose_graph(
    table: MixedTable,
    usable: Mask,
    given: nx.Graph | None,
    criterion: str,
    search: str,
    homogeneous: bool,
    robust: bool,
) -> tuple[nx.Graph, Decomposition, Mask]:
    """The ``given`` graph or a learnt one, its numbering, and the rows to fit."""

    def structure(rows: MixedTable) -> Decomposition:
        graph = _search(rows, criterion, search, homogeneous) if given is None else given
        return decompose(supplied_graph(table, graph), table.discrete)

    if robust:
        kept, parts = trim(table, usable, structure, homogeneous)
    else:
        kept, parts = usable, structure(table.rows(usable))
    number = {name: k for k, name in enumerate(table.columns)}
    edges = sorted(parts.edges, key=lambda edge: sorted(map(number.__getitem__, edge)))
    return supplied_graph(table, edges), parts, kept


def scores_of(table: MixedTable, criterion: str, homogeneous: bool) -> Scores | AvailableScores:
    """The scores that suit a table, with missing values or without."""
    kind = Scores if table.has(table.variables).all() else AvailableScores
    return kind(table, criterion, homogeneous)


def _search(table: MixedTable, criterion: str, search: str, homogeneous: bool) -> list[tuple[Hashable, ...]]:
    check_choice("criterion", criterion, CRITERIA)
    check_choice("search", search, SEARCHES)
    names = table.variables
    # Each pair of columns has a queued offer and a cached score, keyed by a bit for each column.
    n_bytes = len(names) ** 2 * (_BYTES_PER_PAIR + len(names) / 8)
    remedy = text("Use fewer, or supply ", argument("graph"), ".")
    check_memory(n_bytes, f"Learning a graph on {len(names):,} columns", remedy)
    state = Search(scores_of(table, criterion, homogeneous))
    state.forward(forest=search == "forest")
    if search == "stepwise" and isinstance(state.scores, Scores):
        state.refine()
    elif search == "stepwise":  # Scores from different rows add up to no one score, so rewiring could cycle.
        state.backward()
    return [(names[u], names[v]) for u, v in state.edges()]


def supplied_graph(table: MixedTable, graph: Any) -> nx.Graph:
    """A graph on the table's modelled columns, in their order and marked as discrete or not."""
    graph = as_graph(graph, table.columns)
    graph.remove_nodes_from(set(graph) - set(table.variables))
    nx.set_node_attributes(graph, {name: name in table.codes for name in graph}, "discrete")
    return graph
