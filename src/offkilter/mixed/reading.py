"""From a table to the model's variables and rows, by the schema and the screen of `offkilter.columns`."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from offkilter.columns import Schema, TypedTable, read, screen
from offkilter.columns.cells import Cells
from offkilter.columns.roles import Evidence
from offkilter.columns.schema import checked_types
from offkilter.columns.tables import MISSING_OR_MARGINAL, missing_error
from offkilter.core.arguments import check_choice
from offkilter.core.arrays import Mask
from offkilter.core.containers import checked_frame
from offkilter.core.doubts import most_missing
from offkilter.core.errors import DataWarning, InputError, warn
from offkilter.core.wording import argument, label, spelled, text
from offkilter.mixed.graph.decomposition import decompose
from offkilter.mixed.graph.scores import FEWEST_ROWS_TO_LEARN
from offkilter.mixed.table import LARGEST, NO_LEVEL, MixedTable, unknown_columns

#: A row is tested against a mean and a variance, which take two others.
FEWEST_ROWS_TO_TEST = 3


def type_columns(data: Any, types: Any, categorical: Any, graph: nx.Graph | None) -> TypedTable:
    """The table in the roles of the shared schema, with dates set aside unless the graph names them.

    A supplied graph declares that its columns are variables. Those that would not be are numbers if their
    cells are, and otherwise categories. So are all of them if only that makes the graph decomposable.
    """
    frame = checked_frame(data, "frame")
    names = list(categorical) if pd.api.types.is_list_like(categorical) else [categorical]
    names = [] if categorical is None else names
    if absent := [name for name in names if name not in frame]:
        raise unknown_columns("categorical", absent, frame.columns)
    declared = dict.fromkeys(names, "category") | checked_types(types, frame.columns)
    typed, graph = read(frame, types=declared, name="frame"), graph or nx.Graph()
    undeclared = [name for name in graph if name in frame and name not in declared]
    inferred = [
        name for name in undeclared if typed.schema[name].step not in ("calendar_dates", "stored_category")
    ]
    if _is_decomposable(graph, typed.schema.used("category")):
        inferred = [name for name in inferred if name in typed.schema.unused]
    if inferred:
        numeric = {name for name in inferred if Evidence(name, Cells(frame[name]), ".").is_numeric}
        roles = {name: "number" if name in numeric else "category" for name in inferred}
        typed = read(frame, types=roles | declared, name="frame")
    dates = {name: "holds dates" for name in typed.schema.used("date") if name not in graph}
    return replace(typed, schema=typed.schema.without(dates))


def _is_decomposable(graph: nx.Graph, discrete: list[Hashable]) -> bool:
    try:
        return not graph or bool(decompose(graph, discrete))
    except InputError:
        return False


def read_table(
    typed: TypedTable, missing: str, learning: bool, offered: Sequence[str] = MISSING_OR_MARGINAL
) -> tuple[MixedTable, Mask, Schema]:
    """The variables to model, the rows that may be fitted, and the schema with all that is set aside.

    A supplied graph keeps a collinear column, since its edges may matter to others. A category with one
    level stays too, since the paper's test counts any other level as a cell with one row.
    """
    _warn_of_other_roles(typed.schema)
    table = _with_fitted_levels(_encode(typed, None, missing, offered))
    usable = ~_rows_with_fill_values(table)
    fitted = table.rows(usable)
    _check_rows(fitted, learning)
    n_values = zip(table.variables, np.sum(~fitted.missing(table.variables), axis=0), strict=True)
    sparse = {name: "has too few values" for name, count in n_values if count < FEWEST_ROWS_TO_TEST}
    _check_sizes(fitted := fitted.only(set(table.variables) - set(sparse)))
    rules = screen.find_rules(fitted.matrix(fitted.values), pd.Index(fitted.continuous, tupleize_cols=False))
    enforced = [rule for rule in rules if learning or not rule.others]
    single = {name: "is constant" for name, levels in fitted.levels.items() if len(levels) == 1}
    idle = sparse | single | {rule.column: rule.reason for rule in rules}
    screen.warn_set_aside(idle, len(table.variables), "frame")
    schema = typed.schema.without(sparse).with_rules(enforced)
    return table.only(set(schema.used())), usable, schema


def read_new(data: Any, schema: Schema, fitted: MixedTable, missing: str) -> MixedTable:
    """Rows to test, converted by the fitted ``schema`` and coded by the ``fitted`` levels."""
    typed = schema.convert(data)
    table = _encode(typed, fitted, missing, MISSING_OR_MARGINAL)
    typed.warn_empty()
    unseen = {}
    for name, levels in fitted.levels.items():
        if (is_new := table.codes[name] == len(levels)).any():
            unseen[name] = typed.frame[name][table.complete].reset_index(drop=True)[is_new].astype(object)
    return replace(table, unseen=unseen)


def _encode(typed: TypedTable, fitted: MixedTable | None, missing: str, offered: Sequence[str]) -> MixedTable:
    """Codes and numbers. Rows with missing values are refused, left out or kept, as ``missing`` says."""
    check_choice("missing", missing, offered)
    schema, frame = typed.schema, typed.frame
    levels = fitted.levels if fitted else {v: list(schema[v].levels) for v in schema.used("category")}
    codes = {}
    for name, known in levels.items():
        code_of, column = {level: code for code, level in enumerate(known)}, frame[name].array
        recoded = [code_of.get(level, len(known)) for level in column.categories.tolist()]
        codes[name] = np.array([*recoded, NO_LEVEL], dtype=np.intp)[column.codes]
    numbers = np.ascontiguousarray(typed.numbers(continuous := schema.used("number", "date")).T)
    if missing != "marginal":
        numbers = np.where(np.isinf(numbers), np.nan, numbers)
    values = dict(zip(continuous, numbers, strict=True))
    table = MixedTable(list(schema.names), levels, codes, values, {}, frame.index, np.ones(len(frame), bool))
    if not (cells := table.missing(table.variables)).any():
        return table
    if missing == "raise":
        for said in typed.describe_unreadable():
            raise InputError(said.problem, said.remedy, argument=typed.name, place=said.place)
        raise missing_error(frame[table.variables], cells, typed.name, offered)
    typed.warn_unreadable()
    untested = cells.all(axis=1) if missing == "marginal" else cells.any(axis=1)
    missing_cells = pd.DataFrame(cells, columns=pd.Index(table.variables, tupleize_cols=False))
    return replace(table.rows(np.asarray(~untested)), missing_cells=missing_cells)


def _with_fitted_levels(table: MixedTable) -> MixedTable:
    """The table with only the levels that its rows hold, in the order of their text."""
    levels, codes = {}, {}
    for name, known in table.levels.items():
        used = np.flatnonzero(np.bincount(table.codes[name] - NO_LEVEL)[1:])
        order = used[np.argsort([str(known[code]) for code in used], kind="stable")]
        renumbered = np.full(len(known) + 1, NO_LEVEL)
        renumbered[order] = np.arange(len(order))
        levels[name], codes[name] = [known[code] for code in order], renumbered[table.codes[name]]
    return replace(table, levels=levels, codes=codes)


def _rows_with_fill_values(table: MixedTable) -> Mask:
    """Rows with a value that would swamp a variance. A level in which most are so has its own scale."""
    rows, infinite = np.zeros((2, table.n_rows), dtype=bool)
    for column in table.values.values() if table.n_rows else ():
        extreme = screen.out_of_scale(column[:, None])[:, 0] | np.isin(column, screen.fill_codes(column))
        for codes in table.codes.values() if extreme.any() else ():
            level = codes - NO_LEVEL
            n_extreme, sizes = np.bincount(level, extreme), np.bincount(level, ~np.isnan(column))
            extreme &= ((n_extreme < FEWEST_ROWS_TO_TEST) | (2 * n_extreme <= sizes))[level]
        rows, infinite = rows | extreme, infinite | np.isinf(column)
    return infinite | (rows & (table.n_rows - rows.sum() >= max(rows.sum(), FEWEST_ROWS_TO_TEST)))


def _warn_of_other_roles(schema: Schema) -> None:
    """Name the identifiers, text and dates, which are not modelled."""
    if not schema.unused:
        return
    listed = "; ".join(f"{label(name)} {reason}" for name, reason in schema.unused.items())
    remedy = text("To model a column, declare it a number or a category in ", argument("types"), ".")
    if not schema.used():
        raise InputError(f"No column holds numbers or categories: {listed}.", remedy, argument="frame")
    if inferred := [name for name in schema.unused if schema[name].step != "declared"]:
        listed = "; ".join(f"{label(name)} {schema.unused[name]}" for name in inferred)
        problem = f"Set aside, since only numbers and categories are modelled: {listed}."
        warn(DataWarning(problem, remedy, argument="frame", place={"column": inferred[0]}))


def _check_rows(table: MixedTable, learning: bool) -> None:
    found, remedy = f"{table.n_rows} complete", text("Add rows.")
    if (cells := table.missing_cells) is not None and not table.complete.all():
        found += f" (most missing values are in {most_missing(cells.to_numpy(), cells.columns)})"
        remedy = text("Leave out those columns, or pass ", argument("missing", "marginal"), ".")
    if table.n_rows < FEWEST_ROWS_TO_TEST:
        problem = f"Too few rows: {found}, and the test needs {FEWEST_ROWS_TO_TEST}."
        raise InputError(problem, remedy, argument="frame")
    if learning and table.n_rows < FEWEST_ROWS_TO_LEARN:
        problem = f"Too few rows to learn a graph: {found}, and at least {FEWEST_ROWS_TO_LEARN} are needed."
        graph = spelled("graph; graph=[] treats the columns as independent", "--graph")
        raise InputError(problem, text(remedy, " Or supply a sparse ", graph, "."), argument="frame")


def _check_sizes(table: MixedTable) -> None:
    """Refuse a column whose squares would overflow or underflow."""
    for name, column in table.values.items():
        if (huge := np.abs(column) > LARGEST).any():
            row, value = table.index[table.complete][huge.argmax()], column[huge.argmax()]
            found = f" holds {value:g} in row {label(row)}, column {label(name)}"
            raise InputError(
                text(argument("frame"), found, ", which is too large to compute with."),
                "Rescale the column, or leave the cell empty if the value stands for a missing one.",
                argument="frame",
                place={"row": row, "column": name},
            )
        if 0 < np.nanmax(column) - np.nanmin(column) < 1 / LARGEST:
            problem = f"Column {label(name)} varies too little to compute with."
            raise InputError(problem, "Rescale it.", argument="frame", place={"column": name})
