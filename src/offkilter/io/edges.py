"""Read the edges of a graph, with the ids as text, and match those ids with a table of nodes."""

import re
import tempfile
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from offkilter.core.wording import argument, label, labels, notice, text
from offkilter.io.formats import graphs
from offkilter.io.formats.graphs import Links
from offkilter.io.formats.opening import (
    GRAPH_FILES,
    WEIGHTS_FILES,
    may_hold_array,
    open_stored,
    read_sheet,
    unpacked,
)
from offkilter.io.formats.sources import is_stdin, raw_bytes
from offkilter.io.formats.typed import typed_sheet
from offkilter.io.layout.agreement import SUMMARY_LABEL
from offkilter.io.sheet import Dialect, Sheet, as_text, file_error, guess, is_word, match_name
from offkilter.io.tables import Kind, Table, read_numbers

_END_NAMES = (("source", "target"), ("from", "to"))
#: The names that readers and other programs give to columns which have none.
_UNNAMED = re.compile(r"[VX]\d+")
#: A square table with more columns than this is no list of two ends and a weight.
_WIDEST_LIST = 3


@dataclass(frozen=True, kw_only=True)
class Edges(Table):
    """A `Table` of edges, with what its file says of the nodes."""

    links: Links


def read_edges(
    path: str | PathLike[str], *, weight: str | None = None, dialect: Dialect | None = None
) -> Edges:
    """Read a graph: a list of edges, an adjacency matrix, spatial weights or a file of networkx.

    In a list, the ends are the columns ``source`` and ``target``, or ``from`` and ``to``, or else the
    first two. The nodes of a matrix without labels are numbered from 0.

    Parameters
    ----------
    path : path-like
        Any file that `read_table` reads, or a GAL, GWT, GraphML, GEXF, GML or Matrix Market file.
    weight : str, optional
        The column of weights; by default the one called ``weight``, or the third of three without
        names. With ``"none"``, the edges have no weights.
    dialect : Dialect, optional
        Settles what cannot be detected about the file.

    Returns
    -------
    Table
        Its ``frame`` has ``source``, ``target`` and perhaps ``weight``, as `EdgewiseMCD` takes them.

    See Also
    --------
    read_table : Read the table of the nodes.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "borders.csv")
    ...     _ = path.write_text("From,To\\n01,38\\n2A,2B\\n")
    ...     read_edges(path).frame["source"].tolist()
    ['01', '2A']
    """
    dialect, path = dialect or Dialect(), Path(path)
    if is_stdin(path):
        with tempfile.TemporaryDirectory() as folder:  # It may have to be read twice.
            Path(folder, "standard input").write_bytes(raw_bytes(path))
            return read_edges(Path(folder, "standard input"), weight=weight, dialect=dialect)
    with unpacked(path, dialect) as (inner, dialect, notes):
        found = _open(inner, dialect, weight)
    links = found if isinstance(found, Links) else Links(pd.DataFrame())
    if isinstance(found, Links) and found.edges.empty:
        raise file_error(path, f"{path.name} holds no edges.")
    sheet = typed_sheet(found.edges, inner.name) if isinstance(found, Links) else found
    ends = _find_ends(sheet)
    _drop_total(sheet, ends, dialect)
    frame = pd.DataFrame({"source": sheet.keys(ends[0]), "target": sheet.keys(ends[1])})
    kinds: dict[str, Kind] = {name: "id" if name in ends else "excluded" for name in sheet.cells}
    if (column := _find_weight(sheet, ends, weight)) is not None:
        frame["weight"], kinds[column] = read_numbers(sheet, dialect, [column])[column].to_numpy(), "number"
    own = [note for note in links.notes if weight is None or getattr(note, "argument", None) != "weight"]
    return Edges(sheet.name, frame, kinds, [*notes, *own, *sheet.notes], links=replace(links, edges=frame))


def _open(path: Path, dialect: Dialect, weight: str | None) -> Links | Sheet:
    suffix = path.suffix.lower()
    if suffix in WEIGHTS_FILES:
        return graphs.read_weights(path, dialect)
    if suffix == ".mtx":
        return graphs.read_matrix_market(path)
    if suffix in GRAPH_FILES or graphs.has_attributes(path):
        return graphs.read_networkx(path, dialect, weight)
    if may_hold_array(path) and hasattr(type(stored := open_stored(path, dialect)), "toarray"):
        return graphs.from_adjacency(stored, None, path.name)
    sheet = read_sheet(path, dialect, _END_NAMES[0], [name for pair in _END_NAMES for name in pair])
    sheet.require_rows()
    if _named_ends(sheet):
        return sheet
    if links := _as_adjacency(sheet, dialect):
        return links
    n_rows, n_columns = sheet.cells.shape
    if n_columns > 2 * _WIDEST_LIST and abs(n_rows - n_columns) <= 1:
        problem = f"{sheet.name} is {n_rows:,} by {n_columns:,}, but is not read as an adjacency matrix."
        remedy = "Make it square, with one set of ids and an empty diagonal; or name source and target."
        raise file_error(sheet.name, problem, remedy)
    ends = list(sheet.cells.columns[sheet.has_row_names :][:2])
    nodes = {node for end in ends for node in sheet.labels(end)}
    if dialect.header_row is None and any(end in nodes or end.isdigit() for end in ends):
        sheet = read_sheet(path, replace(dialect, header_row=0))
        done = "The first line names nodes, so it is taken as an edge."
        sheet.notes.append(notice(done, "If not, head it source,target."))
    return sheet


def _as_adjacency(sheet: Sheet, dialect: Dialect) -> Links | None:
    """The edges of a square table, if it is one. Its rows may have labels, and its columns."""
    n, names = len(sheet.cells), list(sheet.cells.columns)
    if (n <= _WIDEST_LIST and not sheet.has_row_names) or len(names) not in (n, n + 1):
        return None
    ids = None if all(map(_UNNAMED.fullmatch, names[-n:])) else names[-n:]
    if len(names) > n:
        rows = sheet.labels(names[0])
        if len(set(rows)) < n:
            return None
        if ids is not None and set(ids) != set(rows) and ids != [f"X{row}" for row in rows]:
            return None
        names, ids = rows if set(rows) <= set(names) else names[1:], rows
    if any(not sheet.holds_numbers(name) and any(map(is_word, sheet.labels(name))) for name in names):
        return None
    matrix = read_numbers(sheet, dialect, names).to_numpy()
    if not (np.isnan(matrix) | (matrix == 0)).diagonal().all() and not np.allclose(
        matrix, matrix.T, equal_nan=True
    ):
        return None
    links = graphs.from_adjacency(np.where(np.isnan(matrix), 0, matrix), ids, sheet.name)
    if any(ids == [str(first + i) for i in range(n)] for first in (0, 1)):
        links.numbering = "records"
    return links


def _named_ends(sheet: Sheet) -> list[str]:
    pairs = (pair for pair in _END_NAMES if all(match_name(name, sheet.cells) for name in pair))
    return [sheet.find(name) for name in next(pairs, ())]


def _find_ends(sheet: Sheet) -> list[str]:
    if ends := _named_ends(sheet):
        return ends
    ends = list(sheet.cells.columns[sheet.has_row_names :][:2])
    if len(ends) < 2:
        raise file_error(
            sheet.name,
            f"{sheet.name} needs a column for each end of an edge.",
            "Name them source and target.",
        )
    sheet.notes.append(notice("The first two columns are taken as the ends of each edge."))
    return ends


def _drop_total(sheet: Sheet, ends: list[str], dialect: Dialect) -> None:
    """A last row that joins no nodes is a total. Arithmetic is not asked: one weight may equal the rest."""
    named = [cell for cell in map(as_text, sheet.cells[ends].iloc[-1]) if cell]
    if (
        dialect.skip_footer is None
        and len(sheet.cells) > 1
        and len(named) < 2
        and all(map(SUMMARY_LABEL.fullmatch, named))
    ):
        sheet.notes.append(notice(f"Skipped the total on {sheet.place(-1)}.", place=sheet.where(-1, ends[0])))
        sheet.cells = sheet.cells.iloc[:-1]


def _find_weight(sheet: Sheet, ends: list[str], given: str | None) -> str | None:
    if given is not None:
        return None if given.lower() == "none" and given not in sheet.cells else sheet.find(given)
    if named := match_name("weight", sheet.cells) or match_name("weights", sheet.cells):
        return named
    others = [name for name in sheet.cells.columns[sheet.has_row_names :] if name not in ends]
    others = [name for name in others if sheet.holds_numbers(name)]
    if others and sheet.cells.shape[1] == _WIDEST_LIST and all(map(_UNNAMED.fullmatch, sheet.cells)):
        sheet.notes.append(guess("The third column is taken as the weight.", "it is not", "weight", "none"))
        return others[0]
    if others:
        done = f"The edges have no weights: {labels(others)} is not used."
        sheet.notes.append(guess(done, "that is their weight", "weight", others[0], column=others[0]))
    return None


def find_nodes(sheet: Sheet, edges: Edges, given: str | None) -> tuple[str | None, list[str]]:
    """The column of ``sheet`` that the edges refer to, or None for its row order, and each row's id there.

    The column that the file of edges names comes first, then the one ``given``, then the only one that fits.
    """
    links, ends = edges.links, {*edges.frame["source"], *edges.frame["target"]}
    if links.numbering == "rows":
        return None, _row_numbers(sheet, edges, 0)
    named = [match_name(links.id_column, sheet.cells)] if links.id_column else []
    for name in filter(None, [*named, given]):
        if ends <= set(ids := sheet.labels(name)) and len(set(ids)) == len(ids):
            return name, ids
    if given is not None and links.numbering is None:
        return given, sheet.labels(given)
    columns = {name: sheet.labels(name) for name in sheet.cells if sheet.cells[name].is_unique}
    found = [name for name, ids in columns.items() if ends <= set(ids)]
    if not found and links.numbering == "records" and links.n_nodes == len(sheet.cells):
        for first in (1, 0):
            if ends <= set(ids := _row_numbers(sheet, edges, first)):
                done = f"No column holds these ids; they are taken as rows of {sheet.name}, from {first}."
                edges.notes.append(
                    notice(done, "If its rows are in another order, add a column with the ids.")
                )
                return None, ids
    found = found or [name for name, ids in columns.items() if 2 * len(ends.intersection(ids)) > len(ends)]
    if len(found) > 1 and sheet.has_row_names and found[0] == sheet.cells.columns[0]:
        found = found[1:]
    if found and all(columns[name] == columns[found[0]] for name in found):
        if given is not None and given != found[0]:
            edges.notes.append(notice(f"The ids are those in column {label(found[0])} of {sheet.name}."))
        return found[0], columns[found[0]]
    if given is not None and not found:
        return given, sheet.labels(given)
    problem = f"The ids in {edges.name} fit " + (f"columns {labels(found)}" if found else "no column")
    remedy = text("Name the column that holds them: ", argument("id", found[0] if found else "COL"), ".")
    raise file_error(sheet.name, f"{problem} of {sheet.name}.", remedy, "id")


def _row_numbers(sheet: Sheet, edges: Edges, first: int) -> list[str]:
    if edges.links.n_nodes != len(sheet.cells):
        problem = f"{edges.name} has {edges.links.n_nodes:,} nodes without names, but {sheet.name} has"
        raise file_error(edges.name, f"{problem} {len(sheet.cells):,} rows.", "Give each node one row.")
    return [str(first + row) for row in range(len(sheet.cells))]


def relabelled(edges: Edges, ids: list[str], index: pd.Index) -> pd.DataFrame:
    """The edges with each of ``ids`` replaced by its row's label. Unknown ids stay, to be reported."""
    names = dict(zip(ids, index, strict=True))
    return edges.frame.assign(
        **{end: [names.get(i, i) for i in edges.frame[end]] for end in ("source", "target")}
    )
