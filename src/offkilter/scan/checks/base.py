"""What the checks share: the table as they see it, a rule, and a finding."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from offkilter.columns import TypedTable
from offkilter.columns.cells import Cells
from offkilter.columns.dates import as_numbers
from offkilter.columns.numerals import is_censored
from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.wording import label, name_of, number

#: A word in this many cells of a column, and this share, is the table's way to say "no value", not a slip.
_USUAL_CELLS, _USUAL_SHARE = 10, 0.02
#: A message shows this much of a cell.
_SHOWN_LETTERS = 40
#: A year is shown without a separator of thousands, and so is any other number this short.
_UNGROUPED = 10_000


@dataclass(frozen=True)
class Finding:
    """The cells of one column that break one rule.

    Attributes
    ----------
    kind : str
    column : label or None
        None where whole rows are meant.
    positions : ndarray of int
    observed, expected : list
        For each cell its value, and the likely right one or None.
    message : str
    is_missing : bool
        Whether the cells stand for missing values.
    """

    kind: str
    column: Any
    positions: Indices
    observed: list[Any]
    expected: list[Any]
    message: str
    is_missing: bool = False


@dataclass(frozen=True)
class Rule:
    """What a check has learnt about some ``columns``."""

    columns: tuple[Any, ...]

    def find(self, table: "Table") -> Iterator[Finding]:
        """The cells of ``table`` that break the rule. A finding without cells is dropped."""
        raise NotImplementedError


class Labels(NamedTuple):
    """A column's distinct ``values``, and each cell's position among them; -1 for a missing one."""

    codes: Indices
    values: pd.Index

    @property
    def counts(self) -> Indices:
        """How many cells hold each value."""
        return np.bincount(self.codes + 1, minlength=len(self.values) + 1)[1:]

    def spread(self, per_value: Sequence[Any], missing: Any = None) -> np.ndarray:
        """For each cell, the entry of its value."""
        return np.fromiter([*per_value, missing], object, len(self.values) + 1)[self.codes]


class Table:
    """A typed table in which the cells that were found so far count as missing."""

    def __init__(self, given: pd.DataFrame, typed: TypedTable) -> None:
        self.given, self.typed, self.schema, self.n_rows = given, typed, typed.schema, len(typed.frame)
        self._found = {name: np.zeros(self.n_rows, bool) for name in typed.frame}
        self._labels: dict[Any, Labels] = {}

    def names(self, *roles: str) -> list[Any]:
        """The columns of these roles, or all that can be read, in an order that is not the table's own."""
        readable = (name for name in self._found if self.schema[name].step not in ("nested", "empty"))
        return sorted((name for name in readable if not roles or self.schema[name].role in roles), key=str)

    def numbers(self, name: Any) -> Floats:
        """A column of numbers, dates or numbered levels as floats; NaN where a cell is not finite."""
        values = as_numbers(self.typed.frame[name])
        return np.where(self._found[name] | np.isinf(values), np.nan, values)

    def labels(self, name: Any) -> Labels:
        """A column of any role, by its distinct values."""
        if name not in self._labels:
            column = self.typed.frame[name]
            if self.schema[name].role in ("identifier", "text"):
                cells = Cells(column)
                column = np.array([*(text or None for text in cells.labels), None], object)[cells.codes]
            codes, values = pd.factorize(column)
            self._labels[name] = Labels(codes, pd.Index(np.asarray(values, object), dtype=object))
        codes, values = self._labels[name]
        return Labels(np.where(self._found[name], -1, codes), values)

    def is_blank(self, name: Any) -> Mask:
        """The cells that hold nothing."""
        return (self.labels(name).codes < 0) & ~self._found[name]

    def is_usual_word(self, text: str, n_cells: int) -> bool:
        """Whether so many cells with this text, among numbers or codes, say that there is no value."""
        return n_cells >= max(_USUAL_CELLS, _USUAL_SHARE * self.n_rows) and is_word(text)

    def finding(
        self,
        kind: str,
        column: Any,
        cells: Mask | Indices,
        problem: str,
        expected: Sequence[Any] | np.ndarray | None = None,
        *,
        observed: Sequence[Any] | None = None,
        is_missing: bool = False,
    ) -> Finding:
        """A finding with its message, in which ``problem`` follows "3 cells of weight".

        ``expected`` has an entry for every row of the table, and ``observed`` for each of the ``cells``.
        """
        positions = np.flatnonzero(cells) if cells.dtype == bool else cells.astype(np.intp)
        seen = list(self.typed.frame[column].iloc[positions] if observed is None else observed)
        likely = [None] * len(positions) if expected is None else [expected[at] for at in positions]
        message = f"{count(len(positions), 'cell')} of {name_of(column)} {problem}"
        if len(positions):
            example = max(range(len(positions)), key=lambda i: (likely[i] is not None, not pd.isna(seen[i])))
            message += f": row {self.row(positions[example])} has {shown(seen[example])}"
            message += "" if likely[example] is None else f", probably {shown(likely[example])}"
        return Finding(kind, column, positions, seen, likely, message, is_missing)

    def row(self, position: int) -> str:
        """A row's label, for a message."""
        return name_of(self.typed.frame.index[position])

    def hold_to(self, rule: Rule) -> list[Finding]:
        """The findings of a rule, unless one of its columns is absent. Their cells then count as missing."""
        if not all(name in self._found for name in rule.columns):
            return []
        findings = [finding for finding in rule.find(self) if len(finding.positions)]
        for finding in findings:
            if finding.column is not None:
                self._found[finding.column][finding.positions] = True
        return findings


def is_word(text: str) -> bool:
    """Whether a cell has no digit, or only says that a value lay beyond a limit."""
    return is_censored(text) or not any(map(str.isdigit, text))


def count(n: int, thing: str) -> str:
    """A number of things, as in "1 cell" or "2,000 cells"."""
    return f"{n:,} {thing}{'s' * (n != 1)}"


def shown(value: Any) -> str:
    """A cell's value as a message quotes it."""
    if pd.isna(value):
        return "nothing"
    if isinstance(value, pd.Timestamp):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, float):
        return f"{value + 0.0:.8g}" if abs(value) < _UNGROUPED else number(value, 9)
    is_long = isinstance(value, str) and len(value) > _SHOWN_LETTERS
    return label(value[:_SHOWN_LETTERS] + "..." if is_long else value)
