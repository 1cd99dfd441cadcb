"""Read the formats that are made for graphs: spatial weights, networkx's files and adjacency matrices."""

import codecs
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from offkilter.core.wording import label, notice
from offkilter.io.formats.encoding import to_utf8
from offkilter.io.formats.sources import COMPRESSED, decompressed, raw_bytes
from offkilter.io.sheet import Dialect, as_text, check_size, file_error, guess

#: Memory for each byte of a graph's file: every edge becomes several Python objects.
_EXPANSION = 100
#: A list of edges shows its attributes within this many bytes.
_PROBE_BYTES = 4096
_ATTRIBUTES = re.compile(rb"(?m)^[^#\n{]+\s\{(\}|['\"])")


@dataclass
class Links:
    """The edges in a file, and what the file says of its nodes.

    ``numbering`` is "rows" where ids can only count the rows of a table from 0, and "records" where they
    may count them. ``id_column`` is the column of that table which the file names.
    """

    edges: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    numbering: Literal["rows", "records"] | None = None
    n_nodes: int | None = None
    id_column: str | None = None


def _frame(edges: Iterable[Sequence[Any]]) -> pd.DataFrame:
    rows = [(as_text(source), as_text(target), weight) for source, target, weight in edges]
    return pd.DataFrame(rows, columns=["source", "target", "weight"])


def _one_way(edges: pd.DataFrame) -> pd.DataFrame:
    """Each edge once, where it is listed from both ends with one weight. Weights that are all 1 go."""
    source, target = edges["source"].to_numpy(), edges["target"].to_numpy()
    pairs = edges.assign(source=np.minimum(source, target), target=np.maximum(source, target))
    edges = edges[~pairs.duplicated()].reset_index(drop=True)
    return edges.drop(columns="weight") if (edges["weight"] == 1).all() else edges


def _text(path: Path, dialect: Dialect) -> tuple[list[str], list[str]]:
    data, notes = to_utf8(decompressed(raw_bytes(path), path.name, _EXPANSION), path.name, dialect.encoding)
    return [line.strip() for line in data.decode().strip().splitlines()], notes


def read_weights(path: Path, dialect: Dialect) -> Links:
    """A GAL or GWT file. Its first line is the number of nodes, or 0, that number, a map and its id."""
    (first, *lines), notes = _text(path, dialect)
    header = re.fullmatch(r"(\d+)|[01]\s+(\d+)(?:\s+\S.*\s(\S+)|\s+[^\d\s]\S*)?", first)
    if header is None:
        problem = f"{path.name} does not begin with the number of its nodes, as a {path.suffix} file does."
        raise file_error(path, problem, "For a plain list of edges, give it the ending .txt.")
    n_nodes = int(header[1] or header[2])
    edges = _one_way(_gal(path, lines, n_nodes) if path.suffix.lower() == ".gal" else _gwt(path, lines))
    if "weight" in edges:
        done = "The third column is taken as the weight: the larger, the more alike the two nodes."
        notes.append(guess(done, "it holds distances, as GeoDa writes them", "weight", "none"))
    return Links(edges, notes, "records", n_nodes, header[3] and header[3].strip('"'))


def _gal(path: Path, lines: list[str], n_nodes: int) -> pd.DataFrame:
    """Each node has a line with its id and its number of neighbours, and a line with those."""
    rest, n_listed, edges = filter(None, lines), 0, []
    for line in rest:  # Writers differ on whether a node with no neighbour has an empty line.
        node, _, count = " ".join(line.split()).partition(" ")
        neighbours = [] if count == "0" else next(rest, "").split()
        if count != str(len(neighbours)):
            problem = f"In {path.name}, the neighbours of node {label(node)} are not as many as it says."
            raise file_error(path, problem, "Save the file again.")
        edges += [(node, other, 1.0) for other in neighbours]
        n_listed += 1
    if n_listed != n_nodes:
        problem = f"{path.name} announces {n_nodes:,} nodes but has {n_listed:,}."
        raise file_error(path, problem, "Save it again.")
    return _frame(edges)


def _gwt(path: Path, lines: list[str]) -> pd.DataFrame:
    """Each line has two ids and a weight. libpysal would drop the zeros of 01001."""
    rows = [line.split() for line in lines if line]
    if odd := next((row for row in rows if len(row) != 3), None):
        raise file_error(
            path, f"{path.name} has {label(' '.join(odd)[:60])} where two ids and a weight belong."
        )
    return _frame((source, target, float(weight)) for source, target, weight in rows if source != target)


def has_attributes(path: Path) -> bool:
    """Whether a file is networkx's list of edges, each followed by a dictionary."""
    if not path.is_file() or path.suffix.lower() in (".xlsx", ".ods"):
        return False
    with path.open("rb") as stream:
        start = COMPRESSED.get(path.suffix.lower(), lambda plain: plain)(stream).read(_PROBE_BYTES)
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        start = start.decode("utf-16", "ignore").encode()
    return b"\0" not in start and bool(_ATTRIBUTES.search(start))


def read_networkx(path: Path, dialect: Dialect, weight: str | None) -> Links:
    """A GraphML, GEXF or GML file, or a list of edges with their attributes."""
    import networkx

    check_size(_EXPANSION * path.stat().st_size / 4, path.name)
    suffix, notes = path.suffix.lower(), list[str]()
    if suffix == ".gml":
        graph = networkx.read_gml(path, label=None)
    elif suffix in (".graphml", ".gexf"):
        graph = (networkx.read_graphml if suffix == ".graphml" else networkx.read_gexf)(path)
    else:
        lines, notes = _text(path, dialect)
        lines = [re.sub(r"np\.\w+\(([^()]*)\)", r"\1", line) for line in lines if line[:1] != "#"]
        graph = networkx.parse_edgelist(lines, comments=None, create_using=networkx.MultiDiGraph)
    ids = _node_names(graph, suffix)
    rows = [
        {**values, "source": ids[source], "target": ids[target]}
        for source, target, values in graph.edges(data=True)
    ]
    edges = pd.DataFrame(rows, columns=None if rows else ["source", "target"])
    for name, default in graph.graph.get("edge_default", {}).items() if suffix == ".graphml" else ():
        edges[name] = edges[name].fillna(default) if name in edges else default
    if weight is None and "weight" in edges and edges["weight"].isna().any():
        edges["weight"] = edges["weight"].fillna(1.0)
        notes.append(notice("Edges without a weight are given the weight 1.", argument="weight"))
    return Links(edges, notes, n_nodes=len(ids))


def _node_names(graph: Any, suffix: str) -> dict[Any, str]:
    """Some programs number the nodes, as n0, n1 and so on, and keep their names in an attribute."""
    if suffix == ".gml" or all(re.fullmatch(r"n\d+", str(node)) for node in graph):
        for attribute in ("name", "label"):
            names = dict(graph.nodes(data=attribute))
            if None not in names.values() and len(set(names.values())) == len(names):
                return {node: as_text(name) for node, name in names.items()}
    return {node: as_text(node) for node in graph}


def read_matrix_market(path: Path) -> Links:
    """A sparse adjacency matrix as text."""
    from scipy.io import mmread

    check_size(_EXPANSION * path.stat().st_size, path.name)
    return from_adjacency(mmread(str(path), spmatrix=False), None, path.name)


def from_adjacency(matrix: Any, ids: Sequence[str] | None, name: str) -> Links:
    """The edges of a square matrix, dense or sparse, whose entries are their weights."""
    from scipy import sparse

    entries = sparse.coo_array(matrix, dtype=float)
    entries.eliminate_zeros()
    n_nodes, n_columns = entries.shape
    if n_nodes != n_columns:
        raise file_error(name, f"{name} is {n_nodes:,} by {n_columns:,}, but an adjacency matrix is square.")
    nodes = range(n_nodes) if ids is None else ids
    edges = _frame(
        (nodes[i], nodes[j], w) for i, j, w in zip(entries.row, entries.col, entries.data, strict=True)
    )
    done = "Read as an adjacency matrix" + (", in the order of the table's rows." if ids is None else ".")
    return Links(_one_way(edges), [notice(done)], "rows" if ids is None else None, n_nodes)
