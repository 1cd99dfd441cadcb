"""What ``offkilter scan`` adds to the output: its findings, and the user's table with their cells marked."""

from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from offkilter.cli.findings import MOST_LISTED, Findings
from offkilter.columns.dates import as_numbers
from offkilter.core.summary import leading_errors
from offkilter.core.wording import name_of
from offkilter.io import Table
from offkilter.io.notes import Hint
from offkilter.io.sheet import Sheet, as_text
from offkilter.io.tables import whole_table
from offkilter.io.write import Page, flatten, write_table, write_workbook
from offkilter.scan import Scanner, Suspect, clause, expectation, shown

#: A wider table shows only the columns that its findings name.
_MOST_COLUMNS = 40
#: The cells of each error that the report shows, and that get a comment in a workbook.
_MOST_EXAMPLES, _MOST_COMMENTS = 5, 200
#: The fills of a cell with an error, of an unusual one, and of the rest of a flagged row.
_ERROR, _UNUSUAL, _FLAGGED = "F4A0A0", "F8B98A", "FDF3D9"


@dataclass
class Scan:
    """A ``scanner`` of the ``fitted`` cells, and the file that it judges: those cells, or ``new`` ones."""

    scanner: Scanner
    fitted: pd.DataFrame
    new: pd.DataFrame | None
    sheet: Sheet
    table: Table

    def findings(self, options: Any) -> Findings:
        """What the run writes and says. Errors in the summary replace the reader's hints on their columns."""
        listed = self.found[0]
        errors = listed[listed["grade"] == "error"]
        named = set() if options.quiet else set(errors["column"])
        notes = self.table.notes
        notes[:] = [note for note in notes if not (isinstance(note, Hint) and note.place["column"] in named)]
        return Findings(
            "rows",
            self.scanner,
            self.fitted,
            self.new,
            errors=leading_errors(errors["message"].tolist()),
            further={"cells": self.found[1]},
            fails=options.fails_on(listed["grade"]),
            details=self.details,
            write=self.write,
        )

    @cached_property
    def found(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The scanner's findings and cells, after those of wrong totals, whose rows follow the table's."""
        listed, cells = self.scanner.findings(self.new), self.scanner.cells(self.new)
        totals, grade = self.sheet.wrong_totals, {"grade": "error", "kind": "arithmetic"}
        if not totals:
            return listed, cells
        own, own_cells = [], []
        for k, total in enumerate(totals):
            own.append({**grade, "column": None, "count": len(total.sums), "message": total.message})
            place = {"row": total.name, "row_number": len(self.sheet.cells) + k + 1, "finding": k, **grade}
            for name, (stated, due) in total.sums.items():
                per = 100 if name in self.table.schema.names and self.table.schema[name].unit == "%" else 1
                own_cells.append({**place, "column": name, "observed": stated / per, "expected": due / per})
        rest = cells.assign(finding=cells["finding"] + len(own)).to_dict("records")
        listed = pd.DataFrame(own + listed.to_dict("records"), columns=listed.columns)
        return listed.rename_axis("finding"), pd.DataFrame(own_cells + rest, columns=cells.columns)

    @cached_property
    def suspects(self) -> list[list[Suspect]]:
        """The cells to blame in each flagged row."""
        return self.scanner.suspects(self.new)

    def _errors(self, most: int | None = None) -> dict[tuple[int, Any], tuple[str, str]]:
        """By position and column, the wrong cells with their kind and their likely value.

        ``most`` keeps to the first rows of each error. An error of a whole row has no column.
        """
        cells = self.found[1].query("grade == 'error'")
        units = {name: column.unit for name, column in self.table.schema.items()}
        if most is not None:
            cells = cells[cells["row_number"].isin(cells.groupby("finding").head(most)["row_number"])]
        return {
            (cell.row_number - 1, None if pd.isna(cell.column) else cell.column): (
                cell.kind,
                "" if pd.isna(cell.expected) else shown(cell.expected, units.get(cell.column, "")),
            )
            for cell in cells.itertuples()
        }

    def write(self, results: pd.DataFrame, path: Path) -> None:
        """A workbook has the results, the findings, and the user's table with their cells coloured."""
        if path.suffix.lower() != ".xlsx":
            return write_table(results, path)
        table, colours, comments = whole_table(self.sheet, self.table), dict[Any, str](), dict[Any, str]()
        places = {name: j for j, name in enumerate(table)}
        for row in self.suspects:
            colours |= {(row[0].position, j): _FLAGGED for j in places.values()}
            for suspect in row:
                cell = suspect.position, places[suspect.column]
                colours[cell], comments[cell] = _UNUSUAL, clause(suspect)
        for at, name in self._errors():
            colours |= {(at, j): _ERROR for j in (places.values() if name is None else [places[name]])}
        for (at, name), (kind, likely) in self._errors(_MOST_COMMENTS).items():
            comments[at, places.get(name, 0)] = f"Error: {kind}" + (likely and f"; probably {likely}")
        pages = {"results": Page(flatten(results)), "findings": Page(self.found[0])}
        return write_workbook({**pages, "data": Page(table, colours=colours, comments=comments)}, path)

    def details(self, findings: Findings) -> dict[str, Any]:
        """For ``scan.html``: the findings, some rows of each error, and the leading flagged rows."""
        from offkilter.plots.scan import plot_flag

        errors, listed, totals = (
            self._errors(_MOST_EXAMPLES),
            self.suspects[:MOST_LISTED],
            self.sheet.wrong_totals,
        )
        labels = [*findings.results.index, *(total.name for total in totals)]
        named = [name for _, name in errors] + [
            n for row in listed for c in row for n in (c.column, *c.given)
        ]
        names = [name for name, kind in self.table.kinds.items() if kind != "id" or name in named]
        n_columns = len(names)
        if n_columns > _MOST_COLUMNS:
            names = [name for name in names if name in list(dict.fromkeys(named))[:_MOST_COLUMNS]]

        def row_at(at: int, marks: dict[Any, str]) -> dict[str, Any]:
            cells = (
                self.sheet.cells.iloc[at] if at < len(self.sheet.cells) else totals[at - len(labels)].cells
            )
            return {"name": name_of(labels[at]), "cells": cells[names].map(as_text).to_dict(), "marks": marks}

        marked: dict[int, dict[Any, str]] = {}
        for (at, name), (kind, likely) in errors.items():
            marked.setdefault(at, {})[names[0] if name is None else name] = likely or kind
        peers = self._drawn(self.fitted)
        tested, flagged = peers if self.new is None else self._drawn(self.new), []
        for suspects, reason in zip(listed, findings.reasons, strict=False):
            at = suspects[0].position
            row = row_at(at, {suspect.column: expectation(suspect) for suspect in suspects})
            draw = partial(plot_flag, peers, tested.iloc[[at]], suspects)
            flagged.append(
                {**row, "pvalue": findings.results["pvalue"].iloc[at], "reason": reason, "draw": draw}
            )
        return {
            "listed": self.found[0].fillna("").set_index("grade"),
            "wrong": [row_at(at, marks) for at, marks in list(marked.items())[:MOST_LISTED]],
            "rows": flagged,
            "heads": [
                (name, name in self.table.frame and self.table.frame[name].dtype.kind in "fi")
                for name in names
            ],
            "n_columns": n_columns,
        }

    def _drawn(self, cells: pd.DataFrame) -> pd.DataFrame:
        """The values for a figure, with scales as numbers and durations as such."""
        assert self.scanner.schema_ is not None
        frame = self.scanner.schema_.convert(cells).frame
        for name, column in self.scanner.schema_.items():
            if column.ordered and len(column.levels) > 2 and name in frame:
                frame[name] = as_numbers(frame[name])
            elif column.is_duration and name in frame:
                frame[name] = pd.to_timedelta(frame[name], "s")
        return frame
