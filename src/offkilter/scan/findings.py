"""What the checks and the model found, as a table of findings and a table of their cells."""

from collections.abc import Sequence
from typing import Any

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


def error_counts(errors: Sequence[Finding], n_rows: int) -> Indices:
    """How many cells of each row are graded error. A repeated row counts as one."""
    positions = np.concatenate([np.empty(0, np.intp), *(error.positions for error in errors)])
    return np.bincount(positions, minlength=n_rows)


def tabulate(
    errors: Sequence[Finding], suspects: Sequence[Sequence[Suspect]], index: pd.Index
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The findings and their cells: errors by their count, then what is unusual, the most extreme first.

    Unusual cells make one finding for each column, and rows that are odd as a whole make one together.
    """
    findings, cells = list[tuple[Any, ...]](), list[tuple[Any, ...]]()
    for error in sorted(errors, key=lambda error: -len(error.positions)):
        for at, observed, likely in zip(
            error.positions.tolist(), error.observed, error.expected, strict=True
        ):
            expected = np.nan if likely is None else likely
            cells.append(
                (error.column, observed, expected, np.nan, np.nan, at + 1, "error", error.kind, len(findings))
            )
        findings.append(("error", error.kind, error.column, len(error.positions), error.message))

    graded = {(at, error.column) for error in errors for at in error.positions.tolist()}
    unusual: dict[tuple[str, Any], tuple[int, list[Suspect]]] = {}
    for cell in (cell for row in suspects for cell in row if (cell.position, cell.column) not in graded):
        kind, column = ("row", None) if cell.whole else ("cell", cell.column)
        number, members = unusual.setdefault((kind, column), (len(findings) + len(unusual), []))
        members.append(cell)
        cells.append(
            (
                cell.column,
                cell.observed,
                cell.expected,
                cell.low,
                cell.high,
                cell.position + 1,
                "unusual",
                kind,
                number,
            )
        )
    for (kind, column), (_, members) in unusual.items():
        n, first = len({cell.position for cell in members}), members[0]
        what = (
            f"{count(n, 'row')} unlike the others"
            if first.whole
            else f"{count(n, 'unusual cell')} of {name_of(column)}"
        )
        findings.append(
            ("unusual", kind, column, n, f"{what}: in row {name_of(index[first.position])}, {clause(first)}")
        )

    table = pd.DataFrame(cells, columns=_CELLS, dtype=object).astype({"row_number": int, "finding": int})
    table.insert(0, "row", index.to_flat_index()[table["row_number"] - 1])
    listed = pd.DataFrame(findings, columns=_FINDINGS, dtype=object).astype({"count": int})
    return listed.rename_axis("finding"), table.infer_objects()
