"""Decomposable mixed graphs: the star graph, perfect numberings, cliques and separators."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import networkx as nx
import pandas as pd

from offkilter.core.arguments import bad_argument
from offkilter.core.errors import InputError
from offkilter.core.wording import argument, label, labels, spelled, text
from offkilter.mixed.table import unknown_columns

_STAR = object()


@dataclass(frozen=True)
class Decomposition:
    """A perfect numbering of a mixed graph, and the perfect sequence of cliques that follows from it.

    Attributes
    ----------
    order : list
        The variables, discrete ones first.
    parents : dict
        For each variable, its neighbours that come before it.
    cliques : list of tuple
        The maximal complete sets, with the running intersection property.
    separators : list of tuple
        What each clique shares with those before it; the first is empty.
    """

    order: list[Hashable]
    parents: dict[Hashable, list[Hashable]]
    cliques: list[tuple[Hashable, ...]]
    separators: list[tuple[Hashable, ...]]

    @property
    def edges(self) -> list[tuple[Hashable, Hashable]]:
        """Each parent with its child."""
        return [(parent, child) for child, before in self.parents.items() for parent in before]


def decompose(
    graph: Any, discrete: Iterable[Hashable], order: Sequence[Hashable] | None = None
) -> Decomposition:
    """Number a decomposable mixed graph, or say why it is not decomposable.

    A mixed graph is decomposable when its star graph, which joins one more vertex to every discrete
    one, is chordal (Leimer, 1988).

    Parameters
    ----------
    graph : networkx.Graph or pairs of names
    discrete : iterable
        The discrete variables; all others are continuous.
    order : sequence, optional
        A numbering to verify and use. By default maximum cardinality search finds one.

    Returns
    -------
    Decomposition

    Raises
    ------
    InputError
        Naming a cycle without a chord, a forbidden path, or the place where ``order`` is not perfect.

    See Also
    --------
    learn_graph : Finds a decomposable graph for a table.

    Examples
    --------
    >>> parts = decompose([("dose", "weight"), ("sex", "weight")], discrete=["sex"])
    >>> parts.order
    ['sex', 'weight', 'dose']
    >>> parts.cliques
    [('sex', 'weight'), ('weight', 'dose')]
    """
    discrete = list(discrete)
    graph = as_graph(graph)
    graph.add_nodes_from(discrete)
    parents = _parents(graph, _cardinality_search(graph, discrete))
    if _imperfect_at(graph, parents) is not None:
        raise _obstacle(graph, discrete)
    if order is not None:
        _check_order(graph, discrete, order)
        parents = _parents(graph, order)
    return Decomposition(list(parents), parents, *_cliques(parents))


def as_graph(graph: Any, columns: Sequence[Hashable] | None = None) -> nx.Graph:
    """A new undirected graph from pairs, an adjacency mapping or networkx; on ``columns`` if given."""
    result = nx.Graph()
    result.add_nodes_from(columns or [])
    if isinstance(graph, dict):
        graph = nx.from_dict_of_lists(graph)
    if isinstance(graph, nx.Graph):
        result.add_nodes_from(graph)
        graph = graph.edges()
    elif isinstance(graph, pd.DataFrame):
        graph = graph.iloc[:, :2].itertuples(index=False)
    if not pd.api.types.is_list_like(graph):
        raise bad_argument("graph", "be pairs of column names" + spelled(" or a networkx graph"), graph)
    for edge in graph:
        if not pd.api.types.is_list_like(edge) or len(edge) != 2:
            raise bad_argument("graph", "hold a pair of column names for each edge", edge)
        result.add_edge(*edge)
    if loops := list(nx.nodes_with_selfloops(result)):
        problem = argument("graph") + f" joins {labels(loops)} to itself."
        raise InputError(problem, "Remove that edge.", argument="graph", place={"column": loops[0]})
    if columns is not None and (unknown := list(result)[len(columns) :]):
        raise unknown_columns("graph", unknown, columns)
    return result


def _cardinality_search(graph: nx.Graph, first: Iterable[Hashable]) -> list[Hashable]:
    """Maximum cardinality search that exhausts ``first`` before the rest; ties go to the earlier vertex."""
    preferred = set(first)
    numbered_neighbours = {vertex: len(graph) * (vertex in preferred) for vertex in graph}
    order = []
    while numbered_neighbours:
        vertex = max(numbered_neighbours, key=numbered_neighbours.__getitem__)
        order.append(vertex)
        del numbered_neighbours[vertex]
        for neighbour in graph[vertex]:
            if neighbour in numbered_neighbours:
                numbered_neighbours[neighbour] += 1
    return order


def _parents(graph: nx.Graph, order: Sequence[Hashable]) -> dict[Hashable, list[Hashable]]:
    number = {vertex: position for position, vertex in enumerate(order)}
    return {v: sorted((u for u in graph[v] if number[u] < number[v]), key=number.__getitem__) for v in order}


def _imperfect_at(graph: nx.Graph, parents: dict[Hashable, list[Hashable]]) -> tuple[Hashable, ...] | None:
    """A vertex and two of its parents that are not adjacent, if there is one."""
    for vertex, before in parents.items():
        for parent in before[:-1]:
            if not graph.has_edge(parent, before[-1]):
                return vertex, parent, before[-1]
    return None


def _check_order(graph: nx.Graph, discrete: list[Hashable], order: Sequence[Hashable]) -> None:
    if len(order) != len(graph) or set(order) != set(graph):
        raise bad_argument("order", "list every variable of the graph once", order)
    if set(order[: len(set(discrete))]) != set(discrete):
        raise bad_argument("order", "list the discrete variables before the continuous ones", order)
    if (fault := _imperfect_at(graph, _parents(graph, order))) is not None:
        vertex, first, second = map(label, fault)
        problem = f" is not perfect: {vertex} follows {first} and {second}, which are not joined."
        remedy = text("Leave ", argument("order"), " out to have one found.")
        raise InputError(argument("order") + problem, remedy, argument="order", place={"column": fault[0]})


def _cliques(
    parents: dict[Hashable, list[Hashable]],
) -> tuple[list[tuple[Hashable, ...]], list[tuple[Hashable, ...]]]:
    """A vertex extends the clique that its parents make up, or else starts a new one."""
    cliques: list[tuple[Hashable, ...]] = []
    separators = []
    for vertex, before in parents.items():
        if tuple(before) in cliques:
            cliques[cliques.index(tuple(before))] += (vertex,)
        else:
            cliques.append((*before, vertex))
            separators.append(tuple(before))
    return cliques, separators


def _obstacle(graph: nx.Graph, discrete: list[Hashable]) -> InputError:
    """Why the star graph is not chordal, in terms of the user's graph."""
    star = nx.Graph(graph)
    star.add_edges_from((_STAR, name) for name in discrete)
    cycle = _chordless_cycle(star)
    if _STAR in cycle:
        cut = cycle.index(_STAR)
        cycle = cycle[cut + 1 :] + cycle[:cut]
        path = " - ".join(map(label, cycle))
        fault = f"path {path} joins two discrete variables through continuous ones only"
        remedy = f"Add the edge {label((cycle[0], cycle[-1]))}, or remove an edge of the path."
    else:
        fault = f"cycle {' - '.join(map(label, [*cycle, cycle[0]]))} has no chord"
        remedy = f"Add one, such as {label((cycle[0], cycle[2]))}, or remove an edge of the cycle."
    problem = f"The graph is not decomposable: the {fault}."
    return InputError(problem, remedy, argument="graph", place={"column": cycle[0]})


def _chordless_cycle(graph: nx.Graph) -> list[Any]:
    """Two unjoined neighbours of a vertex, linked by a shortest path that avoids its other neighbours."""
    for vertex in graph:
        for component in nx.connected_components(graph.subgraph(set(graph) - {vertex, *graph[vertex]})):
            touching = [u for u in graph[vertex] if not component.isdisjoint(graph[u])]
            for first, second in combinations(touching, 2):
                if not graph.has_edge(first, second):
                    beyond = graph.subgraph({*component, first, second})
                    return [vertex, *nx.shortest_path(beyond, first, second)]
    raise AssertionError("the graph is chordal")
