"""Turn the graphs that users have into a `Graph` whose nodes are the rows of their data."""

import sys
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from offkilter.columns import read as read_table
from offkilter.core.arrays import Floats, Indices
from offkilter.core.containers import has_row_labels, is_xarray, labelled
from offkilter.core.errors import DataWarning, InputError, warn
from offkilter.core.matching import is_numbering
from offkilter.core.wording import argument, label, labels, spelled, text
from offkilter.edgewise.graph.geometry import geometry_graph, is_geographic
from offkilter.edgewise.graph.graph import Graph, node_index

_SAME_INDEX = "If positions were meant, give both the same index."
ACCEPTED = spelled(
    "a table with columns source and target, an adjacency matrix, a networkx or libpysal graph, "
    "a GeoDataFrame, or the result of knn_graph, box_graph or gaussian_graph",
    "a list of edges or a map",
)


def as_graph(graph: Any, nodes: Any = None) -> Graph:
    """Read a graph and align it with the rows of a table.

    Parameters
    ----------
    graph : table, matrix, networkx graph, libpysal ``W`` or ``Graph``, GeoDataFrame or Graph
        A table of any library lists edges in columns ``source``, ``target`` and optionally ``weight``, in
        any letter case, or is an adjacency matrix with the same labels on both axes. Polygons are joined
        where they meet.
    nodes : sequence or int, optional
        Labels of the rows, which the graph's labels must be among. A number stands for that many
        unlabelled rows: ids 0, 1, ... are then row numbers, and other ids follow the graph's own order.
        A matrix without labels always follows row order.

    Returns
    -------
    Graph

    Raises
    ------
    InputError
        Where numbers could be labels or positions and the two differ, as after sorting a map.

    See Also
    --------
    knn_graph : Make a graph from coordinates.

    Examples
    --------
    >>> import pandas as pd
    >>> from offkilter.edgewise import as_graph
    >>> edges = pd.DataFrame({"source": ["n1", "n2", "n10"], "target": ["n2", "n1", "n2"]})
    >>> as_graph(edges, nodes=["n2", "n10", "n1", "alone"])
    Graph(4 nodes, 2 edges)
    """
    index = None if nodes is None else node_index(nodes)
    graph = _as_pandas(graph)
    if _is_edge_table(graph):
        return _from_edge_table(graph, index)
    read = _read_labelled(graph)
    if read is None:
        return _from_matrix(graph, index)
    if index is None or index.equals(read.nodes):
        return read
    unlabelled = isinstance(nodes, int | np.integer)
    if len(index) == read.n_nodes:
        if unlabelled and not read.nodes.to_flat_index().isin(index).all():
            if _is_networkx(graph):
                _warn_of_own_order(read.nodes)
            return read
        _check_ambiguity(graph, read, index, unlabelled)
    return _aligned(read, index)


def _check_ambiguity(given: Any, read: Graph, index: pd.Index, unlabelled: bool) -> None:
    """Refuse numbers that are as likely positions as labels, and warn where labels are the likelier."""
    is_weights = hasattr(given, "id_order")  # libpysal's W numbers the rows it is built from by default.
    if is_numbering(index) and is_shuffled_numbering(read.nodes):
        # The order of a networkx graph is only that in which its edges were added.
        if unlabelled and not _is_networkx(given):
            raise refuse_ambiguity(
                "graph", "X", "Pass X as a DataFrame indexed like the graph, or reset the index."
            )
        if unlabelled or is_weights or hasattr(given, "unique_ids") or read.positions is not None:
            _warn_of_ambiguity("graph", "X")
    elif is_numbering(read.nodes) and is_shuffled_numbering(index):
        if is_weights:
            advice = "Build the weights from these rows with use_index=True, or call X.sort_index()."
            raise refuse_ambiguity("X", "graph", advice)
        if read.numbered:
            _warn_of_ambiguity("X", "graph")
        elif _is_networkx(given):
            _warn_if_sorted(index)


def is_shuffled_numbering(index: pd.Index) -> bool:
    """Whether the labels are 0, 1, 2, ... out of order, as after sorting a table."""
    flat = index.to_flat_index()
    return flat.dtype.kind in "iufO" and not is_numbering(flat) and bool(flat.isin(range(len(flat))).all())


def _ambiguity(shuffled: str, other: str) -> str:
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
        _ambiguity(shuffled, other), spelled(advice, "Give both the same ids."), argument=shuffled
    )


def _warn_of_ambiguity(shuffled: str, other: str, advice: str = _SAME_INDEX) -> None:
    """For inputs that are more often meant by label."""
    remedy = spelled(advice, "Check that this was meant.")
    warn(DataWarning(_ambiguity(shuffled, other) + " They were matched by label.", remedy, argument=shuffled))


def _warn_if_sorted(index: pd.Index) -> None:
    """For a numbered list of edges, which may date from before or after a sort. A named index holds ids."""
    if index.name is None and is_shuffled_numbering(index):
        advice = "If the graph counts the rows as they stand, reset the index; if not, give the index a name."
        _warn_of_ambiguity("X", "graph", advice)


def _warn_of_own_order(nodes: pd.Index) -> None:
    """For unlabelled rows beside nodes in the order of their edges, which is seldom that of a table."""
    if nodes.dtype.kind in "iu" and not nodes.is_monotonic_increasing:
        problem = text("The rows of ", argument("X"), " have no labels, and the nodes' numbers are out of ")
        problem += f"order. Rows were matched to them in this order: {labels(nodes)}."
        warn(DataWarning(problem, "Label the rows with their node ids.", argument="graph"))


def _positions_in(index: pd.Index, ids: pd.Index) -> Indices:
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


def _aligned(graph: Graph, index: pd.Index) -> Graph:
    """The graph with its nodes in the order of ``index``, which may hold further ones."""
    place = _positions_in(index, graph.nodes)
    positions = None
    if graph.positions is not None:
        positions = np.full((len(index), 2), np.nan)
        positions[place] = graph.positions
    source, target = place[graph.source], place[graph.target]
    return Graph(index, source, target, graph.weight, positions=positions, geometry=graph.geometry)


def _as_pandas(graph: Any) -> Any:
    """Another library's table or matrix. One that is square and has no row labels is a plain matrix."""
    table = labelled(graph)
    if table is graph or not isinstance(table, pd.DataFrame) or _is_edge_table(table):
        return table
    if is_xarray(graph) and has_row_labels(graph):
        return table
    if table.shape[0] == table.shape[1]:
        return table.to_numpy() if is_xarray(graph) else table.set_axis(table.columns)
    return table


def _role(name: Any) -> str:
    return str(name).strip().lower()


def _is_edge_table(graph: Any) -> bool:
    return isinstance(graph, pd.DataFrame) and {"source", "target"} <= set(map(_role, graph.columns))


def _is_networkx(graph: Any) -> bool:
    return "networkx" in sys.modules and isinstance(graph, sys.modules["networkx"].Graph)


def _read_labelled(graph: Any) -> Graph | None:
    if isinstance(graph, Graph):
        return graph
    if is_geographic(graph):
        return geometry_graph(graph)
    if _is_networkx(graph):
        return _from_networkx(graph)
    if hasattr(graph, "sparse") and hasattr(graph, "id_order"):
        return _from_libpysal(graph, node_index(graph.id_order or graph.n))
    if hasattr(graph, "sparse") and hasattr(graph, "unique_ids"):
        return _from_libpysal(graph, node_index(graph.unique_ids))
    if isinstance(graph, pd.DataFrame):
        return _from_labelled_matrix(graph)
    return None


def _from_libpysal(graph: Any, ids: pd.Index) -> Graph:
    """Ids 0, 1, ... may be mere positions, which libpysal gives by default."""
    return _from_matrix(graph.sparse, None if is_numbering(ids) else ids)


def _column(edges: pd.DataFrame, role: str) -> pd.Series | None:
    """The column with that name, or failing that with the name in another letter case."""
    found = [j for j, name in enumerate(edges.columns) if name == role]
    found = found or [j for j, name in enumerate(edges.columns) if _role(name) == role]
    if len(found) > 1:
        problem = f"The edge table has more than one column named {role!r}."
        raise InputError(problem, "Keep one.", argument="graph", place={"column": role})
    return edges.iloc[:, found[0]] if found else None


def _from_edge_table(edges: pd.DataFrame, index: pd.Index | None) -> Graph:
    source, target = _ends(edges, "source"), _ends(edges, "target")
    ids = pd.Index(pd.concat([source, target]).to_numpy(), tupleize_cols=False)
    if index is None:
        index = ids.unique()
    else:
        _warn_if_sorted(index)
    first, second = _positions_in(index, ids).reshape(2, -1)
    return Graph(index, first, second, _weights(edges.drop(columns=[source.name, target.name])))


def _ends(edges: pd.DataFrame, role: str) -> pd.Series:
    column = _column(edges, role)
    assert column is not None
    if column.isna().any():
        place = {"row": edges.index[column.isna().argmax()], "column": column.name}
        problem = f"The edge table has no {role} in row {label(place['row'])}."
        raise InputError(problem, "Fill it in or drop the row.", argument="graph", place=place)
    return column


def _weights(attributes: pd.DataFrame) -> Floats | None:
    """The weights among the edges' further columns. Numbers that might have been meant are named."""
    if attributes.empty:
        return None
    values = _column(attributes, "weight")
    if values is None:
        if len(unused := attributes.select_dtypes("number").columns):
            problem = f"Every edge has weight one; the edges' column {labels(unused)} is not used."
            remedy = "Name it weight if it says how alike two nodes are."
            warn(DataWarning(problem, remedy, argument="graph", place={"column": unused[0]}))
        return None
    return _as_numbers(values)


def _as_numbers(values: pd.Series) -> Floats:
    """Weights read as any column of numbers is, where True is one. The index names the edges."""
    if values.dtype == object:
        values = values.map(lambda cell: int(cell) if isinstance(cell, bool | np.bool_) else cell)
    table = read_table(values.to_frame("weight"), types={"weight": "number"}, name="graph")
    for _, row, _, cell in table.unreadable[:1]:
        problem, place = (
            f"The weight of edge {label(row)} is {label(cell)}.",
            {"row": row, "column": values.name},
        )
        raise InputError(problem, "Make it a number.", argument="graph", place=place)
    return table.frame["weight"].to_numpy()


def _from_networkx(graph: Any) -> Graph:
    place = {node: position for position, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    source, target = ([place[edge[end]] for edge in edges] for end in (0, 1))
    attributes = pd.DataFrame([edge[2] for edge in edges])
    # As in networkx, an edge without a weight has weight one.
    for name in attributes.columns[attributes.columns.map(_role) == "weight"]:
        attributes[name] = [edge[2].get(name, 1.0) for edge in edges]
    weight = _weights(attributes)
    spots = [spot for _, spot in graph.nodes(data="pos")]
    positions = spots if all(np.shape(spot) == (2,) for spot in spots) else None
    return Graph(list(graph), source, target, weight, positions=positions)


def _from_labelled_matrix(frame: pd.DataFrame) -> Graph:
    for rows, columns in ((frame.index, frame.columns), (frame.index.map(str), frame.columns.map(str))):
        if rows.is_unique and len(rows) == len(columns) and rows.isin(columns).all():
            matrix = frame.iloc[:, columns.get_indexer(rows)].to_numpy()
            if matrix.dtype == object and matrix.size:
                pairs = pd.MultiIndex.from_product([frame.index.to_flat_index()] * 2)
                matrix = _as_numbers(pd.Series(matrix.ravel(), pairs, name="weight")).reshape(matrix.shape)
            return _from_matrix(matrix, frame.index)
    raise InputError(
        f"The graph's table has columns {labels(frame.columns)}.",
        "Name them source, target and optionally weight, or give an adjacency matrix with the same labels "
        "on both axes.",
        argument="graph",
    )


def _from_matrix(matrix: Any, index: pd.Index | None) -> Graph:
    if not sparse.issparse(matrix):
        try:
            array = np.asarray(matrix, dtype=float)
        except (TypeError, ValueError):
            array = np.empty(0)
        if array.ndim != 2:
            problem = text(argument("graph"), " must be ", ACCEPTED, f"; got {type(matrix).__name__}.")
            raise InputError(problem, argument="graph")
        matrix = array
    n = matrix.shape[0] if index is None else len(index)
    if matrix.shape != (n, n):
        raise InputError(
            f"An adjacency matrix for {n:,} nodes must be {n:,} by {n:,}; got shape {matrix.shape}.",
            "To list edges, use a table with columns source and target.",
            argument="graph",
        )
    entries = sparse.coo_array(matrix, dtype=float, copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    return Graph(n if index is None else index, entries.row, entries.col, entries.data)
