"""What the checks and the model found, as a table of findings and a table of their cells."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from offkilter.core.arrays import Indices
from offkilter.core.wording import name_of
from offkilter.scan.checks import Finding
from offkilter.scan.checks.base import count
from offkilter.scan.reasons import clause
from offkilter.scan.suspects import Suspect

_FINDINGS = ["grade", "kind", "column", "count", "message"]
_CELLS = ["column", "observed", "expected", "low", "high", "row_number", "grade", "kind", "finding"]


class Entry(NamedTuple):
    """A finding of either grade. ``size`` counts each ``thing``; see also `Finding`."""

    grade: str
    kind: str
    column: Any
    rule: str
    thing: str
    detail: str
    size: int


def error_counts(errors: Sequence[Finding], n_rows: int) -> Indices:
    """How many cells of each row are graded error. A repeated row counts as one."""
    positions = np.concatenate([np.empty(0, np.intp), *(error.positions for error in errors)])
    return np.bincount(positions, minlength=n_rows)


def tabulate(
    errors: Sequence[Finding], suspects: Sequence[Sequence[Suspect]], index: pd.Index
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table of findings, and that of their cells."""
    entries, cells = list_findings(errors, suspects, index)
    return findings_table(entries), cells


def findings_table(entries: Iterable[Entry]) -> pd.DataFrame:
    """The findings in their order, each with its message."""
    rows = [(e.grade, e.kind, e.column, e.size, f"{count(e.size, e.thing)} {e.detail}") for e in entries]
    return pd.DataFrame(rows, columns=_FINDINGS, dtype=object).astype({"count": int}).rename_axis("finding")


def list_findings(
    errors: Sequence[Finding], suspects: Sequence[Sequence[Suspect]], index: pd.Index
) -> tuple[list[Entry], pd.DataFrame]:
    """The findings and their cells: errors by their count, then what is unusual, the most extreme first.

    Unusual cells make one finding for each column, and rows that are odd as a whole make one together.
    """
    entries, cells = list[Entry](), list[tuple[Any, ...]]()
    for number, error in enumerate(sorted(errors, key=lambda error: -len(error.positions))):
        positions, kind, column = error.positions.tolist(), error.kind, error.column
        for at, observed, likely in zip(positions, error.observed, error.expected, strict=True):
            expected = np.nan if likely is None else likely
            cells.append((column, observed, expected, np.nan, np.nan, at + 1, "error", kind, number))
        entries.append(Entry("error", kind, column, error.rule, error.thing, error.detail, len(positions)))

    graded = {(at, error.column) for error in errors for at in error.positions.tolist()}
    unusual: dict[tuple[str, Any], tuple[int, list[Suspect]]] = {}
    for cell in (cell for row in suspects for cell in row if (cell.position, cell.column) not in graded):
        kind, column = ("row", None) if cell.whole else ("cell", cell.column)
        number, members = unusual.setdefault((kind, column), (len(entries) + len(unusual), []))
        members.append(cell)
        values = cell.observed, cell.expected, cell.low, cell.high
        cells.append((cell.column, *values, cell.position + 1, "unusual", kind, number))
    for (kind, column), (_, members) in unusual.items():
        n, first = len({cell.position for cell in members}), members[0]
        thing, what = (
            ("row", "unlike the others") if first.whole else ("unusual cell", f"of {name_of(column)}")
        )
        detail = f"{what}: in row {name_of(index[first.position])}, {clause(first)}"
        entries.append(Entry("unusual", kind, column, "", thing, detail, n))

    table = pd.DataFrame(cells, columns=_CELLS, dtype=object).astype({"row_number": int, "finding": int})
    table.insert(0, "row", index.to_flat_index()[table["row_number"] - 1])
    return entries, table.infer_objects()
