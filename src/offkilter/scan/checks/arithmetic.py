"""Sums and products that hold in most rows but not in all, as net + tax = total does.

Each column is regressed on the others by trimmed non-negative least squares, on the logarithmic scale for
products. The terms are the columns with a coefficient of one. A difference or a ratio is such a rule too.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from offkilter.core.arrays import Floats, Mask
from offkilter.core.wording import name_of
from offkilter.scan.checks.base import Finding, Rule, Table

#: A rule holds in this share of its complete rows, and in this many distinct ones.
_MOSTLY, _FEWEST_ROWS = 0.75, 10
#: Rounding may be at most this share of the total's spread; beyond it, rows agree by chance.
_PRECISE = 0.05
#: Rules are learnt from this many rows.
_MOST_ROWS = 5000
#: The regression uses this many rows and keeps this share of them, in this many concentration steps.
_SAMPLE, _KEPT, _STEPS = 120, 0.6, 5
#: A coefficient within this distance of one is one.
_NEAR_ONE = 0.1
#: The relative error of arithmetic in single precision, in which many tables were stored once.
_EXACT = 1e-6
#: Wider tables are not searched, since the time grows with the cube of their width.
_MOST_COLUMNS = 60


@dataclass(frozen=True)
class Identity(Rule):
    """The first column is the sum or the product of the others, each up to its ``rounding`` error."""

    is_product: bool
    rounding: tuple[float, ...]

    def find(self, table: Table) -> Iterator[Finding]:
        total, *terms = self.columns
        due, _, broken = self.compare(np.column_stack([table.numbers(name) for name in self.columns]))
        formula = (" \N{MULTIPLICATION SIGN} " if self.is_product else " + ").join(map(name_of, terms))
        yield table.finding("arithmetic", total, broken, f"not equal to {formula}", due.round(10))

    def compare(self, values: Floats) -> tuple[Floats, Floats, Mask]:
        """For each row the value that follows from the terms, its tolerance, and whether it is missed."""
        total, terms, rounding = values[:, 0], values[:, 1:], np.array(self.rounding)
        with np.errstate(over="ignore", invalid="ignore"):
            combine = np.prod if self.is_product else np.sum
            due, size = combine(terms, axis=1), combine(np.abs(terms), axis=1)
            tolerance = combine(np.abs(terms) + rounding[1:], axis=1) - size + rounding[0] + _EXACT * size
            return due, tolerance, np.abs(total - due) > tolerance


def learn(table: Table) -> Iterator[Identity]:
    """The sums and products of a table. A column may be the total of several."""
    names = table.numeric
    if not 3 <= len(names) <= _MOST_COLUMNS or table.n_rows < _FEWEST_ROWS:
        return
    columns = [table.numbers(name) for name in names]
    keys = pd.util.hash_array(np.asarray(sum(np.where(np.isnan(own), 0, own) for own in columns)))
    rows = np.argpartition(keys, min(_MOST_ROWS, len(keys) - 1))[:_MOST_ROWS]
    rows = rows[np.argsort(keys[rows])]  # The same sample in any order of the rows.
    values = np.array([own[rows] for own in columns]).T
    for is_product in (False, True):
        with np.errstate(divide="ignore", invalid="ignore"):
            sample = np.nan_to_num(np.log(values[:_SAMPLE]) if is_product else values[:_SAMPLE], neginf=0)
        for total in range(len(names)):
            free = [j for j in range(len(names)) if j != total]
            while terms := _terms(sample, total, free):
                free = [j for j in free if j not in terms]
                used = [total, *terms, *([] if is_product else _rare_terms(values, total, terms, free))]
                if len(used) > 2:
                    yield from _verified(tuple(names[j] for j in used), values[:, used], is_product)


def _terms(sample: Floats, total: int, free: list[int]) -> list[int]:
    """The ``free`` columns with a coefficient of one. Rows are scaled alike, so that none dominates."""
    rows = sample[sample[:, total] != 0][:, [total, *free]]
    if len(rows) < _FEWEST_ROWS or not free:
        return []
    rows /= np.abs(rows).max(axis=1, keepdims=True)
    y, X, kept = rows[:, 0], rows[:, 1:], np.arange(len(rows))
    with suppress(RuntimeError, np.linalg.LinAlgError):  # No solution, so no rule.
        for _ in range(_STEPS):
            weights = nnls(X[kept], y[kept])[0]
            kept = np.argsort(np.abs(y - X @ weights))[: int(_KEPT * len(rows))]
        return [j for j, weight in zip(free, weights, strict=True) if abs(weight - 1) < _NEAR_ONE]
    return []


def _rare_terms(values: Floats, total: int, terms: list[int], free: list[int]) -> list[int]:
    """Terms that trimming hides since they are mostly zero or empty. Where given, they fill the sum."""
    missed, others = values[:, [total]] - values[:, terms].sum(axis=1, keepdims=True), values[:, free]
    is_given = (np.abs(others) > 0) & ~np.isnan(missed)
    is_equal = is_given & (np.abs(others - missed) <= _EXACT * np.abs(others))
    return np.array(free)[2 * is_equal.sum(axis=0) > is_given.sum(axis=0)].tolist()


def _verified(names: tuple[Any, ...], values: Floats, is_product: bool) -> Iterator[Identity]:
    """The rule, if it holds in most rows and not by chance. A sum that is nearly always exact must be so."""
    values = values[~np.isnan(values).any(axis=1)]
    rule = Identity(names, is_product, tuple(map(_rounding, values.T)))
    due, tolerance, broken = rule.compare(values)
    if len(np.unique(values[~broken, 0])) < _FEWEST_ROWS or broken.mean() > 1 - _MOSTLY:
        return
    if np.median(tolerance) <= _PRECISE * np.ptp(np.quantile(due, [0.1, 0.9])) and _needs_all(rule, values):
        exact = replace(rule, rounding=(0.0,) * len(names))
        yield exact if np.mean(exact.compare(values)[2] & ~broken) <= _PRECISE and not is_product else rule


def _needs_all(rule: Identity, values: Floats) -> bool:
    """Whether each term helps in as many rows as it harms. A small one could hide in the rounding."""
    total, terms, combine = values[:, 0], values[:, 1:], np.prod if rule.is_product else np.sum
    missed = np.abs(total - combine(terms, axis=1))
    without = (np.abs(total - combine(np.delete(terms, j, axis=1), axis=1)) for j in range(terms.shape[1]))
    return all(np.sum(own > missed) >= np.sum(own < missed) for own in without)


def _rounding(values: Floats) -> float:
    """Half the last decimal place that most of the values have."""
    for decimals in range(7):
        if np.sum(np.abs(values - values.round(decimals)) <= 1e-7 * np.abs(values)) >= _MOSTLY * len(values):
            return 0.5 * 10.0**-decimals
    return 0.0
