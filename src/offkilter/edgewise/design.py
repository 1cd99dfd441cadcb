"""Responses, covariates and a graph, checked, aligned and turned into edge differences."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from offkilter.columns import Schema, screen
from offkilter.columns.tables import NumericTable, numeric_table
from offkilter.core.arrays import Floats, Mask
from offkilter.core.containers import has_row_labels, labelled
from offkilter.core.errors import InputError
from offkilter.core.matching import is_numbering, match
from offkilter.core.memory import check_memory
from offkilter.core.wording import argument, label, labels, spelled, text
from offkilter.edgewise.composition import Coordinates
from offkilter.edgewise.estimation.edges import LARGEST, in_units
from offkilter.edgewise.estimation.starts import typical_size
from offkilter.edgewise.graph.geometry import is_geographic
from offkilter.edgewise.graph.graph import Graph
from offkilter.edgewise.graph.readers import ACCEPTED, as_graph, is_shuffled_numbering, refuse_ambiguity

#: A fit holds about eight copies of the differences at its peak.
BYTES_PER_DIFFERENCE = 64

#: `Coordinates.features` of the covariates and of the responses.
Features = tuple[Floats, Floats]


@dataclass(frozen=True)
class Network:
    """A graph with a row of responses and a row of covariates for each node."""

    graph: Graph
    responses: NumericTable
    covariates: NumericTable

    @property
    def complete(self) -> Mask:
        return self.responses.complete & self.covariates.complete

    @property
    def tested(self) -> Mask:
        """Edges with both ends complete."""
        return self.complete[self.graph.source] & self.complete[self.graph.target]

    def features(self, covariates: Coordinates, responses: Coordinates) -> Features:
        return covariates.features(self.covariates), responses.features(self.responses)

    def differences(self, values: Floats) -> Floats:
        """Weighted differences over the tested edges, with mere rounding errors set to zero."""
        values = values.clip(-LARGEST, LARGEST)
        graph, sizes = self.graph, np.abs(values)
        with np.errstate(over="ignore"):
            differences = graph.differences(values).clip(-LARGEST, LARGEST)
        rounding = screen.LAST_BITS * (sizes[graph.source] + sizes[graph.target])
        differences[np.abs(differences) <= rounding * np.sqrt(graph.weight)[:, None]] = 0
        return differences[self.tested]


def read_network(
    X: Any,
    graph: Any,
    covariates: Any,
    missing: str,
    *,
    types: Mapping[Any, str] | str | None = None,
    like: Network | None = None,
    same_rows: bool = False,
) -> Network:
    """Align the three inputs.

    With ``like``, the tables are converted by that network's schemas. With ``same_rows``, ``graph`` is the
    fitted one, whose order the rows of an array follow.
    """
    if graph is None:
        remedy = text("Pass ", spelled("graph= with "), ACCEPTED, ".")
        raise InputError("A graph is needed.", remedy, argument="graph")
    X, covariates = _without_geometry(X), _without_geometry(covariates)
    name, schemas = ("new", (like.responses.schema, like.covariates.schema)) if like else ("X", (None, None))
    responses = numeric_table(X, missing=missing, name=name, types=types, schema=schemas[0])
    if has_row_labels(X) or not (same_rows and len(responses.index) == graph.n_nodes):
        graph = as_graph(graph, responses.index if has_row_labels(X) else len(responses.index))
    responses, n = replace(responses, index=graph.nodes, values=responses.values.copy()), graph.n_nodes
    if covariates is not None and getattr(covariates, "shape", ())[1:] == (0,):
        covariates = None
    if like and (covariates is None) != like.covariates.columns.empty:
        fitted = labels(like.covariates.columns) or "none"
        problem = f"The covariates differ from those of the fit, which had {fitted}."
        raise InputError(problem, "Pass the same covariates as in the fit.", argument="covariates")
    if covariates is None:
        empty = NumericTable(np.zeros((n, 0)), graph.nodes, pd.Index([]), np.ones(n, bool))
        return Network(graph, responses, empty)
    if has_row_labels(covariates):
        covariates = _in_node_order(labelled(covariates), graph.nodes, has_row_labels(X))
    table = numeric_table(covariates, missing=missing, name="covariates", schema=schemas[1])
    if len(table.index) != n:
        problem = text(argument("covariates"), f" has {len(table.index):,} rows and ", argument(name))
        raise InputError(problem + f" has {n:,}.", "Give each node one row.", argument="covariates")
    return Network(graph, responses, table)


def _without_geometry(table: Any) -> Any:
    if is_geographic(table) and isinstance(table, pd.DataFrame):
        return pd.DataFrame(table.loc[:, [str(kind) != "geometry" for kind in table.dtypes]])
    return table


def _in_node_order(covariates: Any, nodes: pd.Index, responses_labelled: bool) -> Any:
    """By label. Beside unlabelled responses, labels that are not those of the nodes go by position."""
    if not responses_labelled:
        if is_numbering(nodes) and is_shuffled_numbering(covariates.index):
            raise refuse_ambiguity("covariates", "X", "Pass both as DataFrames, or both as arrays.")
        if is_numbering(covariates.index) or not nodes.isin(covariates.index).all():
            return covariates
    if not (present := nodes.isin(covariates.index)).all():
        problem = argument("covariates") + f" has no row for node {labels(nodes[~present])}."
        remedy = spelled("Index it like X, or pass an array to match rows by position.", "Add it.")
        raise InputError(problem, remedy, argument="covariates", place={"node": nodes[~present][0]})
    covariates = covariates[covariates.index.isin(nodes)]
    return covariates.iloc[match(covariates.index, nodes, "covariates", "row", other=argument("X"))]


def check_enough_nodes(rank: int, q: int, p: int) -> None:
    """Refuse a graph with fewer independent differences than the model can use."""
    if rank < q + p + 2:
        raise InputError(
            f"Too few connected nodes: the graph gives {rank} independent differences (nodes less "
            f"components), and {p} response(s) with {q} covariate(s) need at least {q + p + 2}.",
            "Use fewer columns or their leading principal components, or add nodes and edges.",
            argument="graph",
        )


@dataclass(frozen=True)
class Design:
    """How tables become the columns that are fitted: covariates first, each of typical size one."""

    responses: Coordinates
    covariates: Coordinates
    scales: Floats

    @property
    def q(self) -> int:
        return self.covariates.basis.shape[1]

    @property
    def response_map(self) -> Floats:
        """Takes residuals in fitted columns back to the user's."""
        return self.scales[self.q :, None] * self.responses.basis.T

    @property
    def forward_map(self) -> Floats:
        """Takes residuals in the user's columns to the fitted ones."""
        return self.responses.basis / self.scales[self.q :]

    def columns(self, covariates: Floats, responses: Floats) -> Floats:
        rows = np.hstack([covariates @ self.covariates.basis, responses @ self.responses.basis])
        return in_units(rows, self.scales)

    def schema(self, responses: NumericTable) -> Schema:
        """The responses' schema, with the rule of each that was set aside as constant or collinear."""
        assert responses.schema is not None
        rules = screen.find_rules(responses.values, responses.columns, redundant=~self.responses.used)
        return responses.schema.with_rules(rules)


def screened_design(
    network: Network, covariates: Coordinates, responses: Coordinates, features: Features, rotate: bool
) -> Design:
    """The design without the columns that add nothing once differences are taken.

    With ``rotate``, it does not depend on the order of a composition's parts.
    """
    graph, width = network.graph, features[0].shape[1] + features[1].shape[1]
    check_memory(
        BYTES_PER_DIFFERENCE * graph.n_edges * width, "The edge differences", "Use fewer edges or columns."
    )
    dz, dx = map(network.differences, features)
    if rotate:
        covariates, responses = covariates.on_principal_axes(dz), responses.on_principal_axes(dx)
    rows, q = np.hstack([covariates.project(dz), responses.project(dx)]), covariates.basis.shape[1]
    varying = np.count_nonzero(rows, axis=0) > 0
    check_enough_nodes(graph.keeping(network.tested).rank, int(varying[:q].sum()), len(varying) - q)
    scales = typical_size(rows)
    kept = ~screen.dependent_columns(in_units(rows, scales))
    if not kept[q:].any():
        column = responses.parts(0)[0]
        problem = text(f"Nothing is left to test: column {label(column)} of ", argument("X"), " is constant ")
        problem += "over every edge, or determined by the covariates."
        raise InputError(problem, "Add a response that varies.", argument="X", place={"column": column})
    for table, own in ((covariates, slice(q)), (responses, slice(q, None))):
        screen.warn_set_aside(table.redundancies(~kept[own], varying[own]), width + 1, table.name)
    return Design(responses.keeping(kept[q:]), covariates.keeping(kept[:q]), scales[kept])
