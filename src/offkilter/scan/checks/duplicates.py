"""Rows that are entered twice, and identifiers that are given twice."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from offkilter.scan.checks.base import Finding, Rule, Table, count

#: An identifier is meant to be unique if at most this share of its cells, or one, repeat an earlier one.
_MOST_REPEATS = 0.02
#: That takes this many rows to show.
_FEWEST_ROWS = 15
#: Repeated rows are errors if chance would give fewer than this share of them.
_BY_CHANCE = 0.05


@dataclass(frozen=True)
class UniqueIdentifier(Rule):
    """No two rows have the same identifier."""

    def find(self, table: Table) -> Iterator[Finding]:
        (name,) = self.columns
        labels = table.labels(name)
        cells = np.append(labels.counts > 1, False)[labels.codes]
        yield table.finding("duplicate", name, cells, "with an identifier that another row has too")


@dataclass(frozen=True)
class UniqueRows(Rule):
    """No row with values in most of its columns is a copy of an earlier one."""

    def find(self, table: Table) -> Iterator[Finding]:
        parts = _hashed(table, self.columns)
        keys = parts.sum(axis=0)
        copies = np.flatnonzero(pd.Index(keys).duplicated() & (np.mean(parts != 0, axis=0) > 1 / 2))
        if len(copies):
            original = int(np.argmax(keys == keys[copies[0]]))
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
        counts = labels.counts
        n_repeats, has_digits = (
            np.sum(counts[counts > 1] - 1),
            any(map(str.isdigit, "".join(labels.values[:9]))),
        )
        if has_digits and counts.sum() >= _FEWEST_ROWS and n_repeats <= max(1, _MOST_REPEATS * counts.sum()):
            yield UniqueIdentifier((name,))


def _hashed(table: Table, names: tuple | list) -> np.ndarray:
    """A random-looking number for each cell, 0 for a missing one. Their sum tells rows apart."""
    codes = (table.labels(name).codes.astype(np.uint64) + np.uint64(1) for name in names)
    return np.array(
        [pd.util.hash_array(c * np.uint64(len(names)) + np.uint64(j)) * (c > 0) for j, c in enumerate(codes)]
    )


def _repeat_by_chance(table: Table, names: list) -> bool:
    """Whether rows would repeat anyway, as they do in a table of a few categories.

    Where that is so, more rows still agree in all columns but one. With that column independent of the rest,
    they give the number of exact copies to expect.
    """
    parts = _hashed(table, names)
    keys = parts.sum(axis=0)
    n_exact, expected = _n_pairs(keys), 0.0
    for part in parts[np.argsort([_n_pairs(part) for part in parts], kind="stable")[:2]]:
        agreement = _n_pairs(part) / (table.n_rows * (table.n_rows - 1) / 2)
        n_near = _n_pairs(keys - part) - n_exact
        expected = max(expected, n_near * agreement / max(1 - agreement, 1 / table.n_rows))
    return expected > _BY_CHANCE * max(n_exact, 1) or pd.Index(keys).duplicated().mean() > _BY_CHANCE


def _n_pairs(keys: np.ndarray) -> float:
    counts = np.bincount(pd.factorize(keys)[0])
    return float(np.sum(counts * (counts - 1)) / 2)
