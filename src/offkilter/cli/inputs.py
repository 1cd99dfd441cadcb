"""Read the files of a run as its options say, and state how each was understood."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from offkilter.cli.messages import for_terminal, printable
from offkilter.cli.options import Common
from offkilter.cli.progress import stage
from offkilter.core.errors import InputError
from offkilter.core.wording import argument, call, label, text
from offkilter.io import Dialect, Table, read_edges
from offkilter.io.edges import Edges, find_nodes, relabelled
from offkilter.io.formats import open_sheet
from offkilter.io.sheet import Sheet, match_name
from offkilter.io.tables import type_sheet

_MOST_NAMES = 30


@dataclass(frozen=True)
class Account:
    """How one file was read: its size, its columns by role, and what was skipped or inferred."""

    name: str
    size: str
    roles: dict[str, list[str]]
    notes: list[str]


@dataclass
class Reader:
    """Reads for one run, and keeps an account of each file, and the checksum of any that was piped in."""

    options: Common
    accounts: list[Account] = field(default_factory=list)
    piped: list[tuple[int, int]] = field(default_factory=list)

    def dialect(self, sheet: str | None, is_main: bool = True) -> Dialect:
        """How to read a file. The place of the header and footer is given for FILE alone."""
        given = self.options
        layout = (given.header_row, given.skip_footer) if is_main else (None, None)
        return Dialect(
            given.encoding,
            given.separator,
            given.decimal,
            sheet,
            *layout,
            na=given.na or (),
            header_rows=given.header_rows if is_main else None,
        )

    def open(self, *expected: str | None) -> Sheet:
        """The records of FILE, whose header holds the ``expected`` names."""
        assert self.options.file is not None
        with stage(f"Reading {self.options.file.name}", self.options.quiet):
            names = [name for name in (self.options.id, *expected) if name]
            codes = [name for item in self.options.categorical or () for name in (item, *item.split(","))]
            return self._open(self.options.file, self.dialect(self.options.sheet), names, [*names, *codes])

    def _open(self, path: Path, dialect: Dialect, expected: list[str], verbatim: list[str]) -> Sheet:
        sheet = open_sheet(path, dialect, expected, verbatim)
        self.piped += filter(None, [sheet.checksum])
        return sheet

    def type(
        self,
        sheet: Sheet,
        ids: Sequence[str] = (),
        needed: Sequence[str] = (),
        max_codes: int = 0,
        lenient: bool = False,
    ) -> Table:
        """Type the columns of FILE. Those ``needed`` are read even if ``--columns`` omits them."""
        given = self.options
        with stage(f"Typing the columns of {sheet.name}", given.quiet), self._noting(sheet):
            return type_sheet(
                sheet,
                self.dialect(given.sheet),
                ids or ([given.id] if given.id else []),
                [*column_names(sheet, given.columns), *needed] if given.columns else None,
                column_names(sheet, given.exclude),
                column_names(sheet, given.categorical),
                column_names(sheet, given.numeric),
                max_codes,
                spared=needed,
                lenient=lenient,
            )

    @contextmanager
    def _noting(self, sheet: Sheet) -> Iterator[None]:
        """Before a refusal, show what was guessed so far, which may be its cause."""
        try:
            yield
        except InputError:
            for note in sheet.notes:
                print(f"Note: {for_terminal(note, self.options)}", file=sys.stderr)
            raise

    def numbers(self, sheet: Sheet, ids: Sequence[str] = ()) -> pd.DataFrame:
        """The number columns of FILE, for a method that takes nothing else."""
        return self.numbers_of(sheet, self.type(sheet, ids))

    def numbers_of(self, sheet: Sheet, table: Table) -> pd.DataFrame:
        """The same from columns that are typed already."""
        self.state(table, {"numbers": list(table.numbers.columns)})
        return require_numbers(table, table.numbers, column_names(sheet, self.options.columns))

    def like(self, fitted: Table, path: Path, sheet_name: str | None = None) -> pd.DataFrame:
        """The rows of another file, with each column of the kind that it has in the ``fitted`` table."""
        dialect, names, roles = self.dialect(sheet_name, is_main=False), list(fitted.frame), roles_of(fitted)
        with stage(f"Reading {path.name}", self.options.quiet):
            sheet = self._open(
                path, dialect, names, [n for n, k in fitted.kinds.items() if k in ("id", "category")]
            )
            ids = [n for n, kind in fitted.kinds.items() if kind == "id" and match_name(n, sheet.cells)]
            table = type_sheet(sheet, dialect, ids, names, (), roles["categories"], roles["numbers"])
        self.state(table, roles_of(table))
        return table.frame[[sheet.find(name) for name in names]].set_axis(names, axis=1)

    def edges(self, path: Path, sheet: str | None = None, weight: str | None = None) -> pd.DataFrame:
        """A file of pairs."""
        return self._state_edges(self._read_edges(path, sheet, weight))

    def network(
        self,
        sheet: Sheet,
        path: Path,
        edges_sheet: str | None,
        weight: str | None,
        needed: Sequence[str] = (),
    ) -> tuple[Table, pd.DataFrame]:
        """The nodes in FILE, and the edges in ``path`` under the labels of those nodes."""
        edges = self._read_edges(path, edges_sheet, weight)
        column, ids = find_nodes(sheet, edges, sheet.find(self.options.id) if self.options.id else None)
        self._state_edges(edges)
        if column is not None and self.options.id and column not in (sheet.find(self.options.id), *needed):
            sheet.cells[column] = pd.Categorical(ids)  # A second id is no measurement.
        table = self.type(sheet, [column] if column and not self.options.id else [], needed)
        return table, relabelled(edges, ids, table.frame.index)

    def _read_edges(self, path: Path, sheet: str | None, weight: str | None) -> Edges:
        with stage(f"Reading {path.name}", self.options.quiet):
            return read_edges(path, weight=weight, dialect=self.dialect(sheet, is_main=False))

    def _state_edges(self, table: Edges) -> pd.DataFrame:
        ends, weights = ([n for n, kind in table.kinds.items() if kind == k] for k in ("id", "number"))
        self.state(table, {"ends": ends, "weight": weights})
        return table.frame

    def state(self, table: Table, roles: dict[str, list[str]]) -> None:
        """Say what became of each column of ``table``; any without a role is not used."""
        used = {name for names in roles.values() for name in names}
        others = {name: kind for name, kind in table.kinds.items() if name not in used}
        ids = [name for name, kind in others.items() if kind == "id"]
        unused = [n if kind == "excluded" else f"{n} ({kind})" for n, kind in others.items() if kind != "id"]
        roles = {"id": ids or ([] if "ends" in roles else ["the row number"]), **roles, "not used": unused}
        roles = {role: names for role, names in roles.items() if names}
        self.record(Account(table.name, f"{len(table.frame):,} rows", roles, table.notes))

    def record(self, account: Account) -> None:
        """Print ``account`` and keep it for the report."""
        notes = [for_terminal(note, self.options) for note in account.notes]
        lines = [f"{account.name}: {account.size}"]
        for role, names in account.roles.items():
            more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
            lines.append(f"  {role:<12}{', '.join(names[:_MOST_NAMES])}{more}")
        if "id" in account.roles and not any("id" in earlier.roles for earlier in self.accounts):
            lines.append("  To change this: --id, --numeric, --categorical, --columns, --exclude.")
        for line in [*([] if self.options.quiet else lines), *(f"Note: {note}" for note in notes)]:
            print(printable(line), file=sys.stderr)
        self.accounts.append(replace(account, notes=notes))


def roles_of(table: Table) -> dict[str, list[str]]:
    """The columns of numbers, and those of categories."""
    categories = [name for name, kind in table.kinds.items() if kind == "category"]
    return {"numbers": list(table.numbers.columns), "categories": categories}


def column_names(sheet: Sheet, given: Sequence[str] | None) -> list[str]:
    """The columns that an option lists. A name that itself holds a comma is given on its own."""
    names: list[str] = []
    for item in given or ():
        names += [item] if match_name(item, sheet.cells.columns) else filter(str.strip, item.split(","))
    return list(dict.fromkeys(map(sheet.find, names)))


def require_numbers(table: Table, numbers: pd.DataFrame, asked: Sequence[str]) -> pd.DataFrame:
    """Refuse to go on without numbers, or without a column that was asked for."""
    for name in asked:
        if table.kinds[name] not in ("number", "id", "excluded"):
            raise InputError(
                f"Column {label(name)} was read as {table.kinds[name]}, and this method takes numbers.",
                text(
                    "Leave it out, pass ",
                    argument("numeric", [name]),
                    ", or use ",
                    call("MixedDetector"),
                    " for categories.",
                ),
                argument="columns",
                place={"file": table.name, "column": name},
            )
    if numbers.shape[1] == 0:
        raise InputError(
            f"{table.name} has no column of numbers left to analyse.",
            text(
                "If its columns ran together, name what parts them, as in ",
                argument("separator", ";"),
                ". For categories, use ",
            )
            + call("MixedDetector")
            + ".",
            place={"file": table.name},
        )
    return numbers
