"""``offkilter network``: nodes, a graph over them, and the role of each column."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import offkilter
from offkilter.cli.command import Command, Guide
from offkilter.cli.options import (
    COLUMNS,
    OUTPUT,
    Alpha,
    Common,
    Fdr,
    MaxIter,
    Names,
    Seed,
    SupportFraction,
    option,
)
from offkilter.cli.progress import stage
from offkilter.core.errors import InputError
from offkilter.core.memory import check_memory
from offkilter.core.wording import argument, label, labels, text

if TYPE_CHECKING:
    import pandas as pd

    from offkilter.cli.findings import Findings
    from offkilter.cli.inputs import Reader
    from offkilter.edgewise import Graph
    from offkilter.io import Table
    from offkilter.io.sheet import Sheet

#: How many nodes the report lists: more are not read, and --node-output has them all.
MOST_NODES = 20


@dataclass(frozen=True)
class NetworkOptions(Common):
    """The options of ``offkilter network``."""

    edges: Annotated[
        Path | None, option("An edge list, adjacency matrix, .gal, .gwt or GraphML.", "FILE", "Graph")
    ] = None
    edges_sheet: Annotated[str | None, option("The sheet or R object with the edges.", "NAME", "Graph")] = (
        None
    )
    weight: Annotated[str | None, option("The edges' column of weights, or none.", "COL", "Graph")] = None
    coordinates: Annotated[Names, option("Columns that place the nodes.", "X,Y", "Graph")] = None
    neighbours: Annotated[int, option("Without edges, join each point to its K nearest.", "K", "Graph")] = 5
    covariates: Annotated[Names, option("Columns that explain the others.", "A,B", COLUMNS)] = None
    composition: Annotated[Names, option("Parts of one whole; repeat for each whole.", "A,B,C", COLUMNS)] = (
        None
    )
    zeros: Annotated[str, option("On a zero part: stop, or replace it.", "raise|replace", COLUMNS)] = "raise"
    node_output: Annotated[Path | None, option("Also save one row per node.", "FILE", OUTPUT)] = None
    transform: Annotated[str | None, option("Fit skewed columns on a scale that suits them.", "auto")] = None
    alpha: Alpha = 0.025
    fdr: Fdr = False
    support_fraction: SupportFraction = None
    max_iter: MaxIter = 500
    seed: Seed = 0


def analyse(options: NetworkOptions, reader: Reader) -> Findings:
    """Every column of measurements that has no other role is a response."""
    from offkilter.cli.findings import Findings
    from offkilter.cli.inputs import column_names, declared_roles, require_numbers
    from offkilter.cli.network_columns import check_number_of_responses, unsuitable

    sheet = reader.open()
    if options.edges is None and not options.coordinates and sheet.geometry is None:
        raise InputError(
            "A graph is needed.",
            "Pass --edges FILE, or --coordinates X,Y, or give a map file.",
            argument="edges",
        )
    covariates, places = column_names(sheet, options.covariates), column_names(sheet, options.coordinates)
    wholes = [column_names(sheet, [parts]) for parts in options.composition or ()]
    parts = [name for whole in wholes for name in whole]
    needed, edges = [*covariates, *places, *parts], None
    if options.edges is None:
        table = reader.type(sheet, (), needed)
    else:
        table, edges = reader.network(sheet, options.edges, options.edges_sheet, options.weight, needed)
    _check_roles(table, covariates, [*places, *parts], wholes)
    with stage(f"Joining {len(table.frame):,} nodes", options.quiet):
        graph = _graph(table, edges, places, options.neighbours)
    numbers = table.numbers.drop(columns=[*covariates, *places], errors="ignore")
    asked = column_names(sheet, options.columns)
    chosen = list(numbers) if asked else [*parts, *dict(declared_roles(sheet, options))]
    left_out = unsuitable(numbers.drop(columns=chosen, errors="ignore"), graph)
    responses = numbers.drop(columns=[name for names in left_out.values() for name in names])
    names = None if options.id or edges is not None else _names(sheet, table)
    roles = {"responses": list(responses), "covariates": covariates, "coordinates": places}
    reader.state(_noted(table, left_out, names), {**roles, "parts": [" + ".join(whole) for whole in wholes]})
    require_numbers(table, numbers, [name for name in asked if name not in covariates])
    if not set(responses) <= set(chosen) or responses.columns.empty:
        check_number_of_responses(responses)
    with stage(f"Fitting {len(responses):,} nodes", options.quiet):
        detector = offkilter.EdgewiseMCD(
            options.alpha,
            support_fraction=options.support_fraction,
            composition=[whole for whole in wholes if whole[0] not in covariates] or None,
            covariate_compositions=[whole for whole in wholes if whole[0] in covariates] or None,
            zeros=options.zeros,
            max_iter=options.max_iter,
            random_state=options.seed,
            missing=options.missing,
            fdr=options.fdr,
            transform=options.transform,
        )
        detector.fit(responses, graph=graph, covariates=_design(table.frame[covariates]))
    nodes = detector.node_results_.join(detector.suspects()[["column", "direction", "reason"]])
    unused = table.frame.drop(columns=[*responses, *covariates, *places])
    return Findings(
        "edges",
        detector,
        responses,
        unused=unused,
        ids=["source", "target"],
        further={"node_output": nodes},
        details=partial(_suspect_nodes, names),
    )


def _noted(table: Table, left_out: dict[str, list[str]], names: pd.Series | None) -> Table:
    """The table as it is to be stated, with notes on the columns left out and on one that names the nodes."""
    notes = [text(f"Left out as {why}: {', '.join(columns)}.") for why, columns in left_out.items()]
    if notes:
        notes[-1] += text(
            " To use any, name it in ", argument("columns"), " or ", argument("covariates"), "."
        )
    if names is not None:
        notes.append(text("To call the nodes by name, pass ", argument("id", names.name), "."))
    excluded: dict[str, Any] = {name: "excluded" for columns in left_out.values() for name in columns}
    return replace(table, kinds=table.kinds | excluded, notes=[*table.notes, *notes])


def _names(sheet: Sheet, table: Table) -> pd.Series | None:
    """Where the ids are mere numbers, a column of names that tells every node apart."""
    if not all(str(node).isdigit() for node in table.frame.index):
        return None
    found = [name for name, cells in sheet.cells.items() if "name" in str(name).lower() and cells.is_unique]
    return sheet.cells[found[0]].set_axis(table.frame.index) if found else None


def _suspect_nodes(names: pd.Series | None, findings: Findings) -> dict[str, Any]:
    """For ``network.html``: the leading nodes that the flagged edges point to."""
    assert isinstance(findings.detector, offkilter.EdgewiseMCD)
    suspects = findings.detector.suspects()
    flagged, tested, score, column, direction, reason = (cells for _, cells in suspects[:MOST_NODES].items())
    nodes = flagged.astype(str).str.cat(tested.astype(str), " of ").to_frame("flagged edges")
    nodes["score"], nodes["value"] = score, column.astype(str).str.cat(direction.astype(str), " ")
    nodes["beside its neighbours"] = reason
    if names is not None:
        nodes = nodes.rename(lambda node: f"{names[node]} ({node})")
    return {"nodes": nodes, "n_nodes": len(suspects)}


def _check_roles(table: Table, covariates: list[str], numbers: list[str], wholes: list[list[str]]) -> None:
    for name in [*covariates, *numbers]:
        if table.kinds[name] not in (("number",) if name in numbers else ("number", "category")):
            raise InputError(
                f"Column {label(name)} was read as {table.kinds[name]}, so it cannot be a covariate, a "
                "coordinate or a part.",
                text("Leave it out there, or pass ", argument("numeric", [name]), "."),
                place={"column": name},
            )
    for whole in wholes:
        if len({name in covariates for name in whole}) > 1:
            raise InputError(
                f"The parts {labels(whole)} must all be covariates, or all be responses.",
                argument="composition",
            )


def _design(covariates: pd.DataFrame) -> pd.DataFrame | None:
    """Covariates as numbers: a category becomes an indicator of each level but the first."""
    import pandas as pd

    if covariates.shape[1] == 0:
        return None
    design = covariates.select_dtypes("number")
    for name, column in covariates.select_dtypes("category").items():
        check_memory(24 * len(column) * column.nunique(), f"The levels of {label(name)}", "Merge some.")
        indicators = pd.get_dummies(column, name, ": ", drop_first=column.nunique() > 1, dtype=float)
        design = pd.concat([design, indicators.where(column.notna(), axis=0)], axis=1)
    return design


def _graph(table: Table, edges: pd.DataFrame | None, places: list[str], neighbours: int) -> Graph:
    """The edges if given, drawn at the coordinates or on the map; otherwise the graph that those imply."""
    from offkilter.columns.tables import complete_table
    from offkilter.core.arguments import check_count
    from offkilter.edgewise import Graph, as_graph, knn_graph

    check_count("neighbours", neighbours)
    if places:
        complete_table(table.frame[places], "coordinates")
    if edges is None:
        if places or table.geometry.geom_type.isin(["Point", "MultiPoint"]).all():
            return knn_graph(table.frame[places] if places else table.geometry, neighbours)
        return as_graph(table.geometry)
    graph = as_graph(edges, table.frame.index)
    drawing: dict[str, Any] = {}
    if len(places) == 2:
        drawing = {"positions": table.frame[places]}
    elif table.geometry is not None:
        mapped = as_graph(table.geometry)
        drawing = {"positions": mapped.positions, "geometry": mapped.geometry}
    return Graph(graph.nodes, graph.source, graph.target, graph.weight, **drawing)


COMMAND = Command(
    name="network",
    purpose="Neighbours on a graph or a map that differ too much.",
    example="sites.csv --id site --edges neighbours.csv \\\n"
    "    --covariates altitude --coordinates east,north",
    options=NetworkOptions,
    preset={
        "file": Path("sites.csv"),
        "edges": Path("neighbours.csv"),
        "covariates": ["altitude"],
        "coordinates": ["east,north"],
    },
    analyse=analyse,
    guide=Guide(
        "Edgewise minimum covariance determinant",
        "The statistic is the squared distance between an edge's two nodes, after the covariates and "
        "allowing for their place in the graph.",
        "The nodes shaded by value, with the flagged edges; below, the distance of every edge. "
        "A node whose edges are all flagged is the likely cause.",
        (
            "The graph joins nodes that should be alike, and a larger weight means more alike.",
            "Differences between neighbours are roughly normal, with one covariance throughout the graph.",
            "The covariates act linearly, and in the same way everywhere.",
            "Most edges are regular. One odd node spoils all its edges, so flags come in groups.",
        ),
        template="network.html",
    ),
)
