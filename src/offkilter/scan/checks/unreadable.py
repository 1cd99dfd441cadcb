"""Cells that are no number, or no date, in a column that otherwise holds those."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np

from offkilter.columns import dates, numerals
from offkilter.scan.checks.base import Finding, Rule, Table, is_word

_LOOKALIKES = str.maketrans("OoIl", "0011")


@dataclass(frozen=True)
class Readable(Rule):
    """Every cell can be read, or is one of the ``usual_words``."""

    usual_words: frozenset[str]

    def find(self, table: Table) -> Iterator[Finding]:
        (name,) = self.columns
        column = table.schema[name]
        cells = [c for c in table.typed.unreadable if c.column == name and c.text not in self.usual_words]
        if not cells:
            return
        positions, texts = np.array([cell.position for cell in cells]), [cell.text for cell in cells]
        if column.role == "date":
            kind = "date" if all(map(dates.is_date, texts)) else "unreadable"
            yield table.finding(kind, name, positions, "with no date of the calendar", observed=texts)
        else:
            likely = np.full(table.n_rows, None)
            likely[positions] = [_likely_number(text, column.unit) for text in texts]
            problem = "that cannot be read as a number" + (f" in {column.unit}" if column.unit else "")
            yield table.finding("unreadable", name, positions, problem, likely, observed=texts)


def learn(table: Table) -> Iterator[Readable]:
    """A rule for each column of numbers or dates."""
    counts = Counter((cell.column, cell.text) for cell in table.typed.unreadable)
    usual = list(compress(counts, table.are_usual_words([text for _, text in counts], list(counts.values()))))
    for name in table.names("number", "date"):
        yield Readable((name,), frozenset(text for column, text in usual if column == name))


def _likely_number(text: str, unit: str) -> float | None:
    """The number that one slip of typing would give, as 7O.5, 6..8 and 70,5 do. Another unit gives none."""
    bare, own = numerals.split_unit(text)
    if is_word(text) or (own and unit):
        return None
    bare = bare if " " in text or not own.isalpha() or len(own) > 1 else text
    repaired = re.sub(r"([.,])[.,]+", r"\1", bare.translate(_LOOKALIKES)).rstrip(".,")
    values = (numerals.parse_number(repaired, mark) for mark in ".,")
    return None if unit == "%" else next((value for value in values if value is not None), None)
