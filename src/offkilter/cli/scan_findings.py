"""What ``offkilter scan`` adds to the output: the flagged rows whole, in the report and in a workbook."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from offkilter.cli.findings import MOST_LISTED, Findings
from offkilter.columns.tables import MISSING_OR_MARGINAL, missing_error
from offkilter.core.arguments import check_choice
from offkilter.core.wording import name_of
from offkilter.io import Table
from offkilter.io.write import Page, flatten, write_table, write_workbook
from offkilter.scan import Scanner, Suspect, clause, expectation, shown

#: A wider table shows only the blamed columns and their predictors.
_MOST_COLUMNS = 40
#: The fills of a suspect cell, and of the rest of its row.
_SUSPECT, _FLAGGED = "F8B98A", "FDF3D9"


def measured(table: Table) -> pd.DataFrame:
    """The numbers, categories and dates of a file, in its order."""
    frame = table.frame.assign(**{name: dates.array for name, dates in table.dates.items()})
    return frame[[name for name in table.schema.names if name in frame]]


def with_missing_as_asked(frame: pd.DataFrame, missing: str) -> pd.DataFrame:
    """The table as it is; or with incomplete rows emptied, which leaves them untested; or a refusal."""
    check_choice("missing", missing, MISSING_OR_MARGINAL)
    if missing == "marginal" or not (absent := frame.isna().to_numpy()).any():
        return frame
    if missing == "raise":
        raise missing_error(frame, absent, "X", MISSING_OR_MARGINAL)
    return frame.mask(np.broadcast_to(absent.any(axis=1, keepdims=True), absent.shape))


def findings_of(
    scanner: Scanner, fitted: pd.DataFrame, new: pd.DataFrame | None, whole: Callable[[], pd.DataFrame]
) -> Findings:
    """The findings for the ``fitted`` rows or the ``new`` ones. ``whole`` gives the user's own table."""
    marked = _Marked(scanner, fitted, new, whole)
    return Findings("rows", scanner, fitted, new, details=marked.details, write=marked.write)


@dataclass
class _Marked:
    """The user's table with its suspect cells."""

    scanner: Scanner
    fitted: pd.DataFrame
    new: pd.DataFrame | None
    whole: Callable[[], pd.DataFrame]

    @cached_property
    def suspects(self) -> list[list[Suspect]]:
        return self.scanner.suspects(self.new)

    def write(self, results: pd.DataFrame, path: Path) -> None:
        """A workbook has the results, and then the user's table with the suspect cells coloured."""
        if path.suffix.lower() != ".xlsx":
            return write_table(results, path)
        table, colours, comments = self.whole(), dict[Any, str](), dict[Any, str]()
        for row in self.suspects:
            colours |= {(row[0].position, j): _FLAGGED for j in range(table.shape[1])}
            for suspect in row:
                cell = suspect.position, table.columns.get_loc(suspect.column)
                colours[cell], comments[cell] = _SUSPECT, clause(suspect)
        pages = {"results": Page(flatten(results)), "data": Page(table, colours=colours, comments=comments)}
        return write_workbook(pages, path)

    def details(self, findings: Findings) -> dict[str, Any]:
        """For ``scan.html``: the leading flagged rows whole, each with its reason and its figure."""
        from offkilter.plots.scan import plot_flag

        listed, results = self.suspects[:MOST_LISTED], findings.results
        table = self.whole()
        table = table.drop(
            columns=[name for name in results.index.names if name in table and name not in self.fitted]
        )
        n_columns, tested, rows = table.shape[1], self.fitted if self.new is None else self.new, []
        if n_columns > _MOST_COLUMNS:
            named = [name for row in listed for cell in row for name in (cell.column, *cell.given)]
            table = table.loc[:, table.columns.isin(list(dict.fromkeys(named))[:_MOST_COLUMNS])]
        for suspects, reason in zip(listed, findings.reasons, strict=False):
            at = suspects[0].position
            values = {name: column.iloc[at] for name, column in table.items()}
            rows.append(
                {
                    "name": name_of(results.index[at]),
                    "cells": {name: "" if pd.isna(value) else shown(value) for name, value in values.items()},
                    "expected": {suspect.column: expectation(suspect) for suspect in suspects},
                    "pvalue": results["pvalue"].iloc[at],
                    "reason": reason,
                    "draw": partial(plot_flag, self.fitted, tested.iloc[[at]], suspects),
                }
            )
        return {"table": table, "n_columns": n_columns, "rows": rows}
