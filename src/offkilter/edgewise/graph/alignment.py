"""Line up the nodes of a graph with the rows of a table, where numbers may be labels or positions."""

import numpy as np
import pandas as pd

from offkilter.core.arrays import Indices
from offkilter.core.errors import DataWarning, InputError, warn
from offkilter.core.matching import is_numbering
from offkilter.core.wording import argument, labels, spelled, text
from offkilter.edgewise.graph.graph import Graph

_SAME_INDEX = "If positions were meant, give both the same index."


def is_shuffled_numbering(index: pd.Index) -> bool:
    """Whether the labels are 0, 1, 2, ... out of order, as after sorting a table."""
    flat = index.to_flat_index()
    return flat.dtype.kind in "iufO" and not is_numbering(flat) and bool(flat.isin(range(len(flat))).all())


def ambiguity(shuffled: str, other: str) -> str:
    """The problem of two inputs of which one has `is_shuffled_numbering` and the other only numbers."""
    return text(
        "The labels of ",
        argument(shuffled),
        " are row numbers out of order, as after sorting, and ",
        argument(other),
        " is only numbered. Matching by label and by position would differ.",
    )


def refuse_ambiguity(shuffled: str, other: str, advice: str) -> InputError:
    """For inputs that are as often meant by position. The ``advice`` is for Python."""
    return InputError(
        ambiguity(shuffled, other), spelled(advice, "Give both the same ids."), argument=shuffled
    )


def warn_of_ambiguity(shuffled: str, other: str, advice: str = _SAME_INDEX) -> None:
    """For inputs that are more often meant by label."""
    remedy = spelled(advice, "Check that this was meant.")
    warn(DataWarning(ambiguity(shuffled, other) + " They were matched by label.", remedy, argument=shuffled))


def warn_if_sorted(index: pd.Index) -> None:
    """For a numbered list of edges, which may date from before or after a sort. A named index holds ids."""
    if index.name is None and is_shuffled_numbering(index):
        advice = "If the graph counts the rows as they stand, reset the index; if not, give the index a name."
        warn_of_ambiguity("X", "graph", advice)


def warn_of_own_order(nodes: pd.Index) -> None:
    """For unlabelled rows beside nodes in the order of their edges, which is seldom that of a table."""
    if nodes.dtype.kind in "iu" and not nodes.is_monotonic_increasing:
        problem = text("The rows of ", argument("X"), " have no labels, and the nodes' numbers are out of ")
        problem += f"order. Rows were matched to them in this order: {labels(nodes)}."
        warn(DataWarning(problem, "Label the rows with their node ids.", argument="graph"))


def positions_in(index: pd.Index, ids: pd.Index) -> Indices:
    """The row of each of a graph's ids."""
    places = index.to_flat_index().get_indexer(ids.to_flat_index())
    if (places < 0).any():
        unknown = ids[places < 0].unique()
        if isinstance(index, pd.RangeIndex):
            remedy = f"The data's rows are only numbered ({len(index):,} of them); index it by node id."
        elif unknown.map(str).isin(index.map(str)).any():
            remedy = "One side holds the ids as text and the other as numbers; give them one type."
        else:
            remedy = "Add its row, or remove it from the graph."
        problem = f"The graph names node {labels(unknown)}, which the data does not have."
        raise InputError(problem, remedy, argument="graph", place={"node": unknown[0]})
    return places


def aligned(graph: Graph, index: pd.Index) -> Graph:
    """The graph with its nodes in the order of ``index``, which may hold further ones."""
    place = positions_in(index, graph.nodes)
    positions = None
    if graph.positions is not None:
        positions = np.full((len(index), 2), np.nan)
        positions[place] = graph.positions
    source, target = place[graph.source], place[graph.target]
    return Graph(index, source, target, graph.weight, positions=positions, geometry=graph.geometry)
