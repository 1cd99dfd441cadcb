"""Read the files of a run as its options say, and state how each was understood."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from offkilter.cli.messages import for_terminal, printable
from offkilter.cli.options import Common
from offkilter.cli.progress import stage
from offkilter.columns import ROLES, Role
from offkilter.core.detector import Detector
from offkilter.core.errors import InputError
from offkilter.core.wording import argument, call, label, labels, text
from offkilter.io import Dialect, Table, read_edges
from offkilter.io.edges import Edges, find_nodes, relabelled
from offkilter.io.formats import open_sheet
from offkilter.io.sheet import Sheet, match_name
from offkilter.io.tables import convert_sheet, type_sheet

_MOST_NAMES = 30
_PLURALS: dict[Role, str] = {"number": "numbers", "category": "categories", "date": "dates"}


@dataclass(frozen=True)
class Account:
    """How one file was read: its size, its columns by role, and what was skipped or inferred."""

    name: str
    size: str
    roles: dict[str, list[str]]
    notes: list[str]


@dataclass
class Reader:
    """Reads for one run, and keeps an account of each file, and the checksum of any that was piped in.

    ``sought`` has the names in ``--exclude`` that the reference lacks, and that FILE must therefore have.
    """

    options: Common
    accounts: list[Account] = field(default_factory=list)
    piped: list[tuple[int, int]] = field(default_factory=list)
    sought: list[str] = field(default_factory=list)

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

    def codes(self) -> list[str]:
        """The names of the columns that an option may make codes, which are then read as written."""
        given = self.options
        items = [*(given.categorical or ()), *(given.types or ()), *filter(None, [given.id])]
        return [name.partition("=")[0] for item in items for name in (item, *item.split(","))]

    def open(self, *expected: str | None) -> Sheet:
        """The records of FILE, whose header holds the ``expected`` names."""
        names = [name for name in (self.options.id, *expected) if name]
        return self._open(None, None, names, names)[0]

    def _open(
        self,
        path: Path | None,
        sheet: str | None,
        expected: list[str],
        verbatim: list[str],
        is_new: bool = False,
    ) -> tuple[Sheet, Dialect]:
        """Another file, or without a ``path`` FILE."""
        given = self.options
        dialect = self.dialect(sheet, is_main=False) if path else self.dialect(given.sheet)
        path = path or given.file
        assert path is not None
        with stage(f"Reading {path.name}", given.quiet):
            opened = open_sheet(path, dialect, expected, [*verbatim, *self.codes()], may_be_empty=is_new)
        self.piped += filter(None, [opened.checksum])
        return opened, dialect

    def type(self, sheet: Sheet, ids: Sequence[str] = (), needed: Sequence[str] = (), **how: Any) -> Table:
        """Type the columns of a file. Those ``needed`` are read even if ``--columns`` omits them.

        ``how`` goes to `type_sheet`.
        """
        given = self.options
        with stage(f"Typing the columns of {sheet.name}", given.quiet), self._noting(sheet):
            return type_sheet(
                sheet,
                self.dialect(given.sheet),
                ids or ([given.id] if given.id else []),
                declared_roles(sheet, given),
                [*column_names(sheet, given.columns), *needed] if given.columns else None,
                spared=needed,
                **how,
            )

    def fitted(
        self, reference: Path | None, reference_sheet: str | None = None, **how: Any
    ) -> tuple[Sheet, Table]:
        """The rows to fit: those of ``--reference`` if it is given, or else those of FILE."""
        if reference is None:
            return (sheet := self.open()), self.type(sheet, **how)
        sheet, given = self._open(reference, reference_sheet, [], [])[0], self.options
        # The id and the columns to leave out need only be in FILE.
        has_id = given.id and match_name(given.id, sheet.cells)
        exclude = [name for name in _split(sheet, given.exclude) if match_name(name, sheet.cells)]
        self.sought = [name for name in _split(sheet, given.exclude) if name not in exclude]
        trusted = replace(self, options=replace(given, id=has_id or None, exclude=exclude))
        return sheet, trusted.type(sheet, **how)

    def new(
        self,
        fitted: Table,
        names: Sequence[str],
        path: Path | None = None,
        sheet_name: str | None = None,
        lenient: bool = False,
    ) -> tuple[Sheet, Table]:
        """The columns ``names`` of the rows to test, in ``path`` or FILE, by the ``fitted`` schema."""
        plain = [name for name in names if fitted.kinds[name] == "number" and not fitted.schema[name].unit]
        verbatim = [name for name, kind in fitted.kinds.items() if kind != "excluded" and name not in plain]
        sheet, dialect = self._open(path, sheet_name, list(names), verbatim, is_new=True)
        column_names(sheet, self.sought)
        if lenient:  # The scanner's checks also read identifiers and text, where the file has them.
            names = [name for name in fitted.schema.names if name in names or match_name(name, sheet.cells)]
        ids = [name for name in [self.options.id] if name and (path is None or match_name(name, sheet.cells))]
        with self._noting(sheet):
            return sheet, convert_sheet(sheet, dialect, fitted, names, ids, lenient)

    @contextmanager
    def _noting(self, sheet: Sheet) -> Iterator[None]:
        """Before a refusal, show what was guessed so far, which may be its cause."""
        try:
            yield
        except InputError:
            for note in sheet.notes:
                print(f"Note: {for_terminal(note, self.options)}", file=sys.stderr)
            raise

    def numbers_of(self, sheet: Sheet, table: Table) -> pd.DataFrame:
        """The columns of numbers, for a method that takes nothing else."""
        self.state(table, {"numbers": list(table.numbers.columns)})
        return require_numbers(table, table.numbers, column_names(sheet, self.options.columns))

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

    @contextmanager
    def stating(self, detector: Detector, *tables: Table | None) -> Iterator[None]:
        """Once ``detector`` is fitted, list the columns by the roles in its schema, which its summary counts.

        If the fit fails, they are listed as they were read.
        """
        try:
            yield
        finally:
            for table in filter(None, tables):
                schema = getattr(detector, "schema_", None) or table.schema
                roles = {plural: schema.used(role) for role, plural in _PLURALS.items()}
                self.state(table, roles, schema.set_aside)

    def state(
        self, table: Table, roles: dict[str, list[str]], reasons: Mapping[str, str] | None = None
    ) -> None:
        """Say what became of each column of ``table``; any without a role is not used, for ``reasons``."""
        used = {name for names in roles.values() for name in names}
        others: dict[str, str] = {name: kind for name, kind in table.kinds.items() if name not in used}
        ids = [
            name for name, kind in table.kinds.items() if kind == "id" and name not in roles.get("ends", ())
        ]
        others |= {
            name: role for name, role in table.schema.roles.items() if name in others and role == "identifier"
        }
        others |= {name: reason for name, reason in (reasons or {}).items() if name in others}
        unused = [n if kind == "excluded" else f"{n} ({kind})" for n, kind in others.items() if n not in ids]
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
            lines.append("  To change this: --id, --types, --columns, --exclude.")
        for line in [*([] if self.options.quiet else lines), *(f"Note: {note}" for note in notes)]:
            print(printable(line), file=sys.stderr)
        self.accounts.append(replace(account, notes=notes))


def _split(sheet: Sheet, given: Sequence[str] | None) -> list[str]:
    """The names that an option lists. One that itself holds a comma is given on its own."""
    lists = ([item] if match_name(item, sheet.cells.columns) else item.split(",") for item in given or ())
    return [name for names in lists for name in names if name.strip()]


def column_names(sheet: Sheet, given: Sequence[str] | None) -> list[str]:
    """The columns that an option lists."""
    return list(dict.fromkeys(map(sheet.find, _split(sheet, given))))


def declared_roles(sheet: Sheet, options: Common) -> list[tuple[str, str]]:
    """Each column that an option gives a role or excludes, with that role."""
    lists = {"excluded": options.exclude, "category": options.categorical, "number": options.numeric}
    declared = [(name, role) for role, given in lists.items() for name in column_names(sheet, given)]
    for item in options.types or ():
        is_one = match_name(item.rpartition("=")[0], sheet.cells.columns)
        for pair in [item] if is_one else filter(str.strip, item.split(",")):
            name, sign, role = pair.rpartition("=")
            if not sign or role.strip().lower() not in ROLES:
                problem = argument("types") + f" takes pairs of a column and a role; got {label(pair)}."
                remedy = text(
                    "Write as in ",
                    argument("types", {"zip": "category"}),
                    f". The roles are {labels(ROLES)}.",
                )
                raise InputError(problem, remedy, argument="types")
            declared.append((sheet.find(name), role.strip().lower()))
    return declared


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
