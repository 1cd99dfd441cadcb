"""What the checks share: the table as they see it, a rule, and a finding."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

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
#: A key has this many values that repeat. Fewer, such as sex or class, predict a column without fixing it.
FEWEST_KEYS = 10
#: A rule about a key is tried first on about this many pairs of rows that share it.
_PAIRS = 500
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
        It begins with the `count` of its cells or rows, which a scan in batches replaces by their total.
    is_missing : bool
        Whether the cells stand for missing values.
    rule : str
        Tells apart the findings of one kind in one column.
    """

    kind: str
    column: Any
    positions: Indices
    observed: list[Any]
    expected: list[Any]
    message: str
    is_missing: bool = False
    rule: str = ""

    @property
    def thing(self) -> str:
        """What is counted."""
        return "row" if self.column is None else "cell"

    @property
    def detail(self) -> str:
        """The message without its count."""
        return self.message.removeprefix(f"{count(len(self.positions), self.thing)} ")


@dataclass(frozen=True)
class Rule:
    """What a check has learnt about some ``columns``."""

    columns: tuple[Any, ...]

    def find(self, table: "Table") -> Iterator[Finding]:
        """The cells of ``table`` that break the rule. A finding without cells is dropped."""
        raise NotImplementedError


@dataclass(frozen=True)
class Labels:
    """A column's distinct ``values``, and each cell's position among them; -1 for a missing one."""

    codes: Indices
    values: pd.Index

    @cached_property
    def counts(self) -> Indices:
        """How many cells hold each value."""
        return np.bincount(self.codes + 1, minlength=len(self.values) + 1)[1:]

    def spread(self, per_value: Sequence[Any]) -> np.ndarray:
        """For each cell, the entry of its value; None for a missing one."""
        return np.fromiter([*per_value, None], object, len(self.values) + 1)[self.codes]

    def where(self, per_value: Sequence[bool] | Mask) -> Mask:
        """The cells whose value is marked."""
        return np.append(np.asarray(per_value, bool), False)[self.codes]


class Table:
    """A typed table in which the cells that were found so far count as missing."""

    def __init__(self, given: pd.DataFrame, typed: TypedTable) -> None:
        self.given, self.typed, self.schema, self.n_rows = given, typed, typed.schema, len(typed.frame)
        self._found = {name: np.zeros(self.n_rows, bool) for name in typed.frame}
        self._labels: dict[Any, Labels] = {}
        self._numbers: dict[Any, Floats] = {}

    def names(self, *roles: str) -> list[Any]:
        """The columns of these roles, or all that can be read, in an order that is not the table's own."""
        readable = (name for name in self._found if self.schema[name].step not in ("nested", "empty"))
        return sorted((name for name in readable if not roles or self.schema[name].role in roles), key=str)

    @cached_property
    def numeric(self) -> list[Any]:
        """The columns of numbers or of numbered levels."""
        return [
            name for name in self.names() if self.schema[name].role == "number" or self.schema[name].ordered
        ]

    @cached_property
    def pairs(self) -> dict[Any, tuple[Indices, Indices]]:
        """For each column that could be a key, the first and second of some pairs of rows that share it."""
        pairs = {}
        for name in self.names("category", "identifier", "text"):
            if (
                not self.schema[name].is_counter
                and np.sum((keys := self.labels(name)).counts > 1) >= FEWEST_KEYS
            ):
                order = np.argsort(keys.codes.astype(np.min_scalar_type(-len(keys.values))), kind="stable")
                ordered = keys.codes[order]
                same = np.flatnonzero((ordered[:-1] == ordered[1:]) & (ordered[1:] >= 0))
                same = same[:: 1 + len(same) // _PAIRS]
                pairs[name] = order[same], order[same + 1]
        return pairs

    def numbers(self, name: Any) -> Floats:
        """A column of numbers, dates or numbered levels as floats; NaN where a cell is not finite."""
        if name not in self._numbers:
            values = as_numbers(self.typed.frame[name])
            is_lost = self._found[name] | np.isinf(values)
            self._numbers[name] = np.where(is_lost, np.nan, values) if is_lost.any() else values
        return self._numbers[name]

    def labels(self, name: Any) -> Labels:
        """A column of any role, by its distinct values."""
        if name not in self._labels:
            column = self.typed.frame[name]
            if self.schema[name].role in ("identifier", "text"):
                cells = Cells(column)
                merged, values = pd.factorize(np.array([text or None for text in cells.labels], object))
                codes = np.append(merged, -1)[cells.codes]
            else:
                codes, values = pd.factorize(column)
            values = pd.Index(np.asarray(values, object), dtype=object)
            self._labels[name] = Labels(np.where(self._found[name], -1, codes), values)
        return self._labels[name]

    def comparable(self, name: Any, rows: Indices | slice) -> Floats:
        """For some ``rows`` of any column, numbers that are equal where the cells are; NaN where missing."""
        if self.schema[name].role in ("number", "date"):
            return self.numbers(name)[rows]
        codes = self.labels(name).codes[rows]
        return np.where(codes < 0, np.nan, codes)

    def is_blank(self, name: Any) -> Mask:
        """The cells that hold nothing."""
        return (self.labels(name).codes < 0) & ~self._found[name]

    def are_usual_words(self, texts: Sequence[Any] | pd.Index, counts: Sequence[int] | Indices) -> Mask:
        """Which texts, in so many cells among numbers or codes, say that there is no value."""
        usual = np.asarray(counts) >= max(_USUAL_CELLS, _USUAL_SHARE * self.n_rows)
        usual[usual] = [is_word(str(texts[i])) for i in np.flatnonzero(usual).tolist()]
        return usual

    def finding(
        self,
        kind: str,
        column: Any,
        cells: Mask | Indices,
        problem: str,
        expected: Sequence[Any] | np.ndarray | None = None,
        *,
        observed: Sequence[Any] | None = None,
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
        return Finding(kind, column, positions, seen, likely, message, rule=problem)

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
                self._numbers.pop(finding.column, None)
                self._labels.pop(finding.column, None)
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
