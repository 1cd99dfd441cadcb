"""The schema of a table. A fit learns it with `read`, and new rows are converted by it."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from offkilter.columns import dates, roles
from offkilter.columns.cells import Cells, is_empty
from offkilter.columns.conversion import convert
from offkilter.columns.roles import OVERRULED, ROLES, Column, Evidence, Role
from offkilter.columns.screen import Rule, find_rules, warn_set_aside
from offkilter.core.arguments import bad_argument
from offkilter.core.arrays import Floats
from offkilter.core.containers import checked_frame
from offkilter.core.errors import DataWarning, InputError, warn, warn_with
from offkilter.core.matching import new_rows
from offkilter.core.results import BrokenRule
from offkilter.core.wording import Notice, argument, label, labels, name_of, notice, number, text

NUMBER = Column("number", "holds numbers", "numbers")
#: The roles that a model can use. The others name or describe rows.
MEASURED: tuple[Role, ...] = ("number", "category", "date")
#: A message shows this much of a cell.
SHOWN_LETTERS = 60


class Unreadable(NamedTuple):
    """A cell that is not missing, and is no number or date although its column has that role."""

    position: int
    row: Any
    column: Any
    text: str


@dataclass(frozen=True, eq=False, repr=False)
class Schema:
    """What each column of a table is, how its cells are read, and why.

    ``schema[name]`` is a `Column`.

    Attributes
    ----------
    names : Index
        Every column that was given, in order.
    columns : tuple of Column
    set_aside : dict
        The columns of numbers, categories or dates that the fit does not use, each with the reason.
    rules : tuple of Rule
        What those columns obeyed in the fit. New rows are held to it.
    na : tuple of str
        Further spellings of a missing value.
    """

    names: pd.Index
    columns: tuple[Column, ...]
    set_aside: Mapping[Any, str] = field(default_factory=dict)
    rules: tuple[Rule, ...] = ()
    na: tuple[str, ...] = ()

    @classmethod
    def of_numbers(cls, names: pd.Index) -> "Schema":
        """The schema of a table of plain numbers."""
        return cls(names, (NUMBER,) * len(names))

    def __getitem__(self, name: Any) -> Column:
        return self.columns[self.names.get_loc(name)]

    def items(self) -> Iterable[tuple[Any, Column]]:
        """Each name with its `Column`."""
        return zip(self.names, self.columns, strict=True)

    @property
    def roles(self) -> dict[Any, Role]:
        """Each column's role, in the form that ``types`` takes."""
        return {name: column.role for name, column in self.items()}

    @property
    def is_numeric(self) -> bool:
        """Whether every column has the role number."""
        return all(column.role == "number" for column in self.columns)

    def used(self, *of_roles: Role) -> list[Any]:
        """The columns of these roles that are not set aside; by default numbers, categories and dates."""
        wanted = of_roles or MEASURED
        return [name for name, column in self.items() if column.role in wanted and name not in self.set_aside]

    @property
    def unused(self) -> dict[Any, str]:
        """Every column that is not `used`, with the reason."""
        reasons = {name: column.reason for name, column in self.items() if column.role not in MEASURED}
        return reasons | dict(self.set_aside)

    def without(self, reasons: Mapping[Any, str]) -> "Schema":
        """The schema with more columns set aside. New rows need not have them."""
        return replace(self, set_aside={**self.set_aside, **reasons})

    def with_rules(self, rules: Sequence[Rule]) -> "Schema":
        """The schema with the columns of ``rules`` set aside, and held to them in new rows."""
        if not rules:
            return self
        return replace(
            self.without({rule.column: rule.reason for rule in rules}), rules=(*self.rules, *rules)
        )

    def to_frame(self) -> pd.DataFrame:
        """One row per column: its ``role``, the ``reason``, and why it is ``set_aside`` if it is."""
        rows = [(column.role, column.reason, self.set_aside.get(name, "")) for name, column in self.items()]
        return pd.DataFrame(rows, self.names, ["role", "reason", "set_aside"])

    def __repr__(self) -> str:
        return repr(self.to_frame())

    def doubts(self) -> list[Notice]:
        """Columns that seem to be no measurements, and that a detector of numbers uses all the same."""
        found = []
        for name, column in self.items():
            if column.step == OVERRULED and name not in self.set_aside:
                flag = argument("types", {name: "identifier"})
                remedy = text("If it measures nothing, leave it out, or pass ", flag, ".")
                found.append(notice(f"Column {label(name)} {column.reason}.", remedy, place={"column": name}))
        return found

    def describe(self) -> str:
        """How many columns of each role are used, as in "3 of numbers, 1 of categories"."""
        plurals = zip(MEASURED, ("numbers", "categories", "dates"), strict=True)
        return ", ".join(f"{n:,} of {plural}" for role, plural in plurals if (n := len(self.used(role))))

    def convert(self, data: Any, name: str = "new", *, needed: Sequence[Any] | None = None) -> "TypedTable":
        """New rows in the fitted roles. Each cell's value depends on that cell alone.

        Parameters
        ----------
        data : table
            Labels are matched by name, and arrays by position. It may have no rows.
        name : str
            What messages call it.
        needed : list, optional
            The columns whose absence is refused; by default those `used`.
        """
        frame = new_rows(data, self.names, name, self.used() if needed is None else needed)
        if self.is_numeric and not self.na and set(frame.dtypes) == {np.dtype(float)}:
            return TypedTable(self, frame.copy(), [], name)
        return _converted(self, frame, _cells(frame, self.na, name), name)

    def broken_rules(self, data: Any) -> list[BrokenRule]:
        """Each rule that a new row breaks. A rule whose columns are absent is passed over."""
        given = new_rows(data, self.names, "new", [])
        given = given.loc[:, given.columns.isin([name for rule in self.rules for name in rule.columns])]
        frame, found = _converted(self, given, _cells(given, self.na, "new"), "new").frame, []
        for rule in self.rules:
            if all(name in frame for name in rule.columns):
                broken, expected = rule.check(frame)
                observed = frame[rule.column].to_numpy()
                found += [
                    BrokenRule(int(i), rule.column, _breach(rule, observed[i], expected[i]))
                    for i in broken.nonzero()[0]
                ]
        return found


def _breach(rule: Rule, observed: Any, expected: Any) -> str:
    seen, due = (number(value, 9) if isinstance(value, float) else value for value in (observed, expected))
    if rule.others:
        return f"{name_of(rule.column)} is {seen}, not the {due} that follows from {labels(rule.others)}"
    return f"{name_of(rule.column)} is {seen}, but was always {due} in the fit"


@dataclass(frozen=True)
class TypedTable:
    """A table in the roles of its ``schema``.

    Attributes
    ----------
    schema : Schema
    frame : DataFrame
        Numbers as float64, dates as datetime64, and categories as Categorical with the schema's levels
        first and any unseen ones after them. Identifiers and text are as given. A missing or unreadable
        cell is null.
    unreadable : list of Unreadable
    name : str
        What messages call the table.
    """

    schema: Schema
    frame: pd.DataFrame
    unreadable: list[Unreadable]
    name: str

    def numbers(self, names: Sequence[Any]) -> Floats:
        """Some columns side by side: numbers, ordered levels, or dates in seconds."""
        return (
            np.array([dates.as_numbers(self.frame[name]) for name in names])
            .reshape(len(names), len(self.frame))
            .T
        )

    def screened(self, *, collinear: bool = True) -> "TypedTable":
        """The table with its constant and collinear columns set aside, and a warning of those and empty ones.

        A table with no column left is refused.
        """
        schema, names = self.schema, self.schema.used("number")
        numbers = self.frame.loc[:, self.frame.columns.isin(names)]
        rules = find_rules(numbers.to_numpy(float), numbers.columns, collinear=collinear)
        rules += [
            Rule(name, *levels) for name in schema.used("category") if len(levels := schema[name].levels) == 1
        ]
        idle = {name: "is constant" for name in schema.used("date") if self.frame[name].nunique() == 1}
        idle |= {name: "is empty" for name in schema.used() if is_empty(self.frame[name])}
        schema = schema.with_rules(rules).without(idle)
        unread = {
            name: column.reason for name, column in schema.items() if column.step in ("empty", "nested")
        }
        warn_set_aside(
            unread | dict(schema.set_aside) if schema.used() else schema.unused, len(schema.names), self.name
        )
        return replace(self, schema=schema)

    def unreadable_by_column(self) -> dict[Any, list[Unreadable]]:
        """The unreadable cells of each column that has any and is not set aside."""
        groups = groupby(self.unreadable, lambda cell: cell.column)
        return {name: list(cells) for name, cells in groups if name not in self.schema.set_aside}

    def describe_unreadable(self) -> list[Notice]:
        """For each column that is used and has unreadable cells, a notice that names the first."""
        found = []
        for column, (first, *rest) in self.unreadable_by_column().items():
            problem = text(
                f"Column {label(column)} of ", argument(self.name), f" holds {self.schema[column].role}s"
            )
            problem += f", but row {label(first.row)} has {label(first.text[:SHOWN_LETTERS])}"
            problem += f" (and {len(rest):,} more)." if rest else "."
            remedy = text("Correct it, or give the column another role with ", argument("types"), ".")
            found.append(
                notice(problem, remedy, argument=self.name, place={"row": first.row, "column": column})
            )
        return found

    def warn_unreadable(self) -> None:
        """Warn that unreadable cells are taken as missing."""
        for said in self.describe_unreadable():
            problem = said.problem + " Such cells are read as missing."
            warn(DataWarning(problem, said.remedy, argument=said.argument, place=said.place))

    def warn_empty(self) -> None:
        """Warn of the columns that the fit uses and that have no value in a batch of several rows."""
        names = [name for name in self.schema.used() if name in self.frame]
        warn_empty([name for name in names if len(self.frame) > 1 and is_empty(self.frame[name])], self.name)


def warn_empty(names: Sequence[Any], name: str) -> None:
    """Warn that these columns of a batch have no value."""
    if len(names):
        problem = text(
            f"Column {labels(names)} of ", argument(name), " is wholly empty, so cannot be tested."
        )
        warn_with(
            DataWarning, notice(problem, "Check its source.", argument=name, place={"column": names[0]})
        )


def read(
    data: Any,
    *,
    types: Mapping[Any, str] | None = None,
    name: str = "X",
    decimal: str | None = None,
    na: Collection[str] = (),
    choose: Callable[[Evidence], Column] = roles.infer,
    copy: bool = True,
) -> TypedTable:
    """Learn the schema of a table, and convert the table by it.

    Parameters
    ----------
    data : table
        Of pandas, polars, pyarrow, xarray or numpy. Its cells may all be text, as a file's are.
    types : dict, optional
        The roles of some columns: "number", "category", "date", "identifier" or "text".
    name : str
        What messages call the table.
    decimal : {".", ","}, optional
        The decimal mark of a column whose own cells do not show it. By default that of the other columns,
        or else the point.
    na : collection of str
        Further spellings of a missing value, such as "-999".
    choose : callable
        What gives a role to each column that is not in ``types``.
    copy : bool
        If not, the result may share its numbers with ``data``.

    Examples
    --------
    >>> table = read({"zip": [2134, 10001, 2134], "kg": ["1,5", "n.a.", "heavy"]}, types={"kg": "number"})
    >>> table.schema.roles, table.frame["kg"].tolist(), table.unreadable[0].text
    ({'zip': 'category', 'kg': 'number'}, [1.5, nan, nan], 'heavy')
    """
    frame = checked_frame(data, name)
    declared, cells, columns = checked_types(types, frame.columns), _cells(frame, na, name), []
    if decimal is None:
        marks = {own.notation[0] for own in cells if own.notation[0] and Evidence("", own, ".").is_numeric}
        decimal = "," if marks == {","} else "."
    for column, own in zip(frame.columns, cells, strict=True):
        evidence, role = Evidence(column, own, decimal), declared.get(column)
        columns.append(roles.declare(evidence, role, "is declared so") if role else choose(evidence))
    return _converted(Schema(frame.columns, tuple(columns), na=tuple(na)), frame, cells, name, copy)


def infer(
    data: Any, *, types: Mapping[Any, str] | None = None, name: str = "X", numeric: bool = False
) -> Schema:
    """The schema that `read` learns. If ``numeric``, every column that is not in ``types`` is a number."""
    choose = roles.infer_number if numeric else roles.infer
    return read(data, types=types, name=name, choose=choose, copy=False).schema


def checked_types(types: Any, columns: pd.Index, name: str = "types") -> dict[Any, Role]:
    """The argument ``types``, refused unless it maps some of the ``columns`` to roles."""
    if types is None:
        return {}
    if not isinstance(types, Mapping):
        raise bad_argument(name, "map names of columns to roles", types)
    if absent := [column for column in types if column not in columns]:
        problem = argument(name) + f" names {labels(absent)}, but the columns are {labels(columns)}."
        raise InputError(problem, "Check the spelling.", argument=name, place={"column": absent[0]})
    for column, role in types.items():
        if not isinstance(role, str) or role not in ROLES:
            raise bad_argument(name, f"give {label(column)} one of the roles {labels(ROLES)}", role)
    return dict(types)


def _cells(frame: pd.DataFrame, na: Collection[str], name: str) -> list[Cells]:
    found = [Cells(column, na) for _, column in frame.items()]
    for column in frame.columns[[cells.kind == "c" for cells in found]]:
        problem = text(
            f"Complex data not supported. Column {label(column)} of ", argument(name), " is complex."
        )
        raise InputError(problem, "Split it into two columns.", argument=name, place={"column": column})
    return found


def _converted(
    schema: Schema, given: pd.DataFrame, columns: list[Cells], name: str, copy: bool = True
) -> TypedTable:
    converted, unreadable = [], []
    for column, cells in zip(given.columns, columns, strict=True):
        fitted = schema[column]
        is_converted = fitted.role == "number" and cells.column.dtype == float and not cells.na
        if is_converted or fitted.role not in MEASURED:
            converted.append(cells.column.reset_index(drop=True))
            continue
        converted.append(values := convert(fitted, cells))
        if fitted.role != "category" and len(unread := cells.unread(np.asarray(pd.isna(values)))):
            found = zip(unread.tolist(), given.index[unread], cells.texts[cells.codes[unread]], strict=True)
            unreadable += [Unreadable(position, row, column, cell) for position, row, cell in found]
    frame = pd.DataFrame(dict(enumerate(converted)), pd.RangeIndex(len(given)), copy=copy)
    frame.index, frame.columns = given.index, given.columns
    return TypedTable(schema, frame, unreadable, name)
