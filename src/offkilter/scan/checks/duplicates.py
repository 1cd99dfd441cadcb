"""Rows that are entered twice, and identifiers that are given twice."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from offkilter.core.arrays import Floats, Indices
from offkilter.scan.checks.base import Finding, Rule, Table, count

#: An identifier is meant to be unique if at most this share of its cells, or one, repeat an earlier one.
_MOST_REPEATS = 0.02
#: That takes this many rows to show.
_FEWEST_ROWS = 15
#: Repeated rows are errors if chance would give fewer than this share of them.
_BY_CHANCE = 0.05
#: How varied a column is shows in about this many rows.
_SAMPLE = 5000
#: Names may repeat and codes may not. A code has a digit, and this many labels are searched for one.
_SAMPLE_LABELS = 9


@dataclass(frozen=True)
class UniqueIdentifier(Rule):
    """No two rows have the same identifier."""

    def find(self, table: Table) -> Iterator[Finding]:
        (name,) = self.columns
        labels = table.labels(name)
        cells = labels.where(labels.counts > 1)
        yield table.finding("duplicate", name, cells, "with an identifier that another row has too")


@dataclass(frozen=True)
class UniqueRows(Rule):
    """No row with values in most of its columns is a copy of an earlier one."""

    def find(self, table: Table) -> Iterator[Finding]:
        rows, sets = _equal_rows(table, self.columns, np.arange(table.n_rows))
        n_filled = sum(~np.isnan(table.comparable(name, rows)) for name in self.columns)
        is_copy = pd.Index(sets).duplicated() & (2 * n_filled > len(self.columns))
        if len(copies := rows[is_copy]):
            original = int(rows[np.argmax(sets == sets[is_copy][0])])
            message = f"{count(len(copies), 'row')} repeating an earlier one: "
            message += f"row {table.row(copies[0])} is a copy of row {table.row(original)}"
            yield Finding("duplicate", None, copies, [None] * len(copies), [None] * len(copies), message)


def learn(table: Table) -> Iterator[Rule]:
    """Which identifiers are unique, and whether rows vary too much to repeat by chance."""
    if table.n_rows < _FEWEST_ROWS:
        return
    names = [name for name in table.names() if not table.schema[name].is_counter]
    if len(names) > 2 and not _repeat_by_chance(table, names):
        yield UniqueRows(tuple(names))
    for name in table.names("identifier"):
        labels = table.labels(name)
        n_cells = labels.counts.sum()
        n_repeats = n_cells - np.count_nonzero(labels.counts)
        has_digits = any(map(str.isdigit, "".join(labels.values[:_SAMPLE_LABELS])))
        if has_digits and n_cells >= _FEWEST_ROWS and n_repeats <= max(1, _MOST_REPEATS * n_cells):
            yield UniqueIdentifier((name,))


def _by_variety(table: Table, names: Sequence[Any]) -> list[Any]:
    """The columns in which two cells agree least often come first."""
    some = slice(None, None, 1 + table.n_rows // _SAMPLE)
    return sorted(names, key=lambda name: _n_pairs(table.comparable(name, some)))


def _equal_rows(table: Table, names: Sequence[Any], rows: Indices) -> tuple[Indices, Indices]:
    """Those of the ``rows`` that equal another in these columns, each with a number for its set of equals.

    Each column splits the sets further, so after a varied one few rows are left to compare.
    """
    sets = np.zeros(len(rows), np.intp)
    for name in _by_variety(table, names) if len(rows) > _SAMPLE else names:
        if len(rows) == 0:
            break
        codes = np.unique(table.comparable(name, rows), return_inverse=True)[1]
        sets = pd.factorize(sets * len(rows) + codes)[0] if sets.any() else codes
        is_shared = np.bincount(sets)[sets] > 1
        rows, sets = rows[is_shared], sets[is_shared]
    return rows, sets


def _repeat_by_chance(table: Table, names: list[Any]) -> bool:
    """Whether rows would repeat anyway, as they do in a table of a few categories.

    Where that is so, more rows still agree in all columns but one. With that column independent of the rest,
    they give the number of exact copies to expect.
    """
    names, n = _by_variety(table, names), table.n_rows
    rows = _equal_rows(table, names[2:], np.arange(n))[0]
    sets = _equal_rows(table, names, rows)[1]
    n_exact, expected = _n_pairs(sets), 0.0
    for left_out in names[:2]:
        others = [name for name in names if name != left_out]
        if n_near := _n_pairs(_equal_rows(table, others, rows)[1]) - n_exact:
            agreement = _n_pairs(table.comparable(left_out, slice(None))) / (n * (n - 1) / 2)
            expected = max(expected, n_near * agreement / max(1 - agreement, 1 / n))
    return expected > _BY_CHANCE * max(n_exact, 1) or pd.Index(sets).duplicated().sum() > _BY_CHANCE * n


def _n_pairs(values: Floats | Indices) -> float:
    """How many pairs of the values are equal, or both missing."""
    counts = np.unique(values, return_counts=True)[1]
    return float(np.sum(counts * (counts - 1)) / 2)
