"""Numbers that stand for "missing", such as 999, -200 or a zero that cannot be a measurement.

A code lies at an end of its column, beyond a gap that the values next to it do not have.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from offkilter.columns.screen import is_fill_code, is_remote_code
from offkilter.core.arrays import Floats, Indices
from offkilter.scan.checks.base import Finding, Rule, Table, shown
from offkilter.scan.encoding import count_below

#: A gap is compared with the spacing of this many distinct values beside it.
_NEIGHBOURS = 8
#: It is wide at this many times their mean spacing.
_WIDE = 3.0
#: Tied values beyond such a gap must have a chance below one in a thousand under an exponential tail.
_SURPRISE = np.log(1000)
#: A column has at most this many codes at each end, such as 97, 98 and 99.
_MOST_CODES = 3
#: Zero is implausible if the median is this many robust deviations above it: one value in 160 is as low.
_DEVIATIONS_ABOVE_ZERO = 2.5
#: Another column explains the zeros if they and some of its values share this much of each other's rows.
_EXPLAINED = 0.9
#: For that, a column of numbers is cut into this many parts.
_BINS = 20


@dataclass(frozen=True)
class NoCodes(Rule):
    """No cell holds one of the ``codes``, or a well-known negative code far from the range of the rest."""

    codes: tuple[float, ...]
    low: float
    high: float
    is_repeated: bool

    def find(self, table: Table) -> Iterator[Finding]:
        (name,) = self.columns
        values = table.numbers(name)
        below = np.unique(values[values < min(self.low, 0)]).tolist()
        codes = sorted(
            {*self.codes, *(value for value in below if is_remote_code(value, self.low, self.high))}
        )
        cells = np.isin(values, codes)
        problem = f"with {' or '.join(map(shown, map(float, codes)))}, probably for a missing value, "
        problem += f"where the rest run from {shown(self.low)} to {shown(self.high)}"
        # The rule is the same in every batch, whichever codes each holds.
        yield replace(table.finding("code", name, cells, problem), is_missing=self.is_repeated, rule="")


def learn(table: Table) -> Iterator[NoCodes]:
    """A rule for each column of numbers or numbered levels."""
    tallies = {name: _tally(table.numbers(name)) for name in table.numeric}
    ends = {name: _isolated_ends(*tally) for name, tally in tallies.items()}
    zeros = _zero_codes(table, {name: table.numbers(name) for name in ends if 0 in ends[name]})
    for name, (distinct, counts) in tallies.items():
        codes = [end for end in ends[name] if end != 0 or name in zeros]
        is_code = np.isin(distinct, codes)
        if len(rest := distinct[~is_code]) > 1:
            yield NoCodes(
                (name,), tuple(codes), float(rest[0]), float(rest[-1]), bool(counts[is_code].sum() > 1)
            )


def _tally(values: Floats) -> tuple[Floats, Indices]:
    """The sorted distinct values and their counts. If neither end looks like a code, the ends suffice."""
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    if _looks_like_code(low, is_lowest=True) or _looks_like_code(high, is_lowest=False) or low >= high:
        return np.unique(values[~np.isnan(values)], return_counts=True)
    return np.array([low, high]), np.ones(2, np.intp)


def _isolated_ends(distinct: Floats, counts: np.ndarray) -> list[float]:
    """The lowest and the highest values that look like codes and are cut off from the rest."""
    found: list[float] = []
    for step in (1, -1):
        kept = ~np.isin(distinct, found)
        values, ties = distinct[kept][::step], counts[kept][::step]
        n_codes = 0
        for i, value in enumerate(values[: min(_MOST_CODES, len(values) - 2)]):
            if not _looks_like_code(value, is_lowest=step == 1):
                break
            if _is_cut_off(np.abs(values[i + 1 :] - value), ties[i + 1 :], ties[n_codes : i + 1].sum()):
                n_codes = i + 1
        found += values[:n_codes].tolist()
    return found


def _looks_like_code(value: float, is_lowest: bool) -> bool:
    """Nines and other well-known codes, or at the lower end zero and a round negative number."""
    if is_lowest:
        return value <= 0 and (is_fill_code(value) or (value.is_integer() and value == float(f"{value:.1g}")))
    return value in (9, 97, 98) or (value > 0 and is_fill_code(value))


def _is_cut_off(distances: Floats, counts: np.ndarray, n_cells: int) -> bool:
    """Whether ``n_cells`` lie apart from the other distinct values, which are at these ``distances``."""
    gap, near = distances[0], distances[: _NEIGHBOURS + 1]
    spacing = np.diff(near).mean()
    if gap < _WIDE * spacing:
        return False
    tail_scale = np.average(near - gap, weights=counts[: len(near)]) + spacing
    is_remote = gap > distances[-1] - gap and len(distances) > _NEIGHBOURS
    return bool(is_remote or (n_cells > 1 and n_cells * (gap - spacing) / tail_scale > _SURPRISE))


def _zero_codes(table: Table, candidates: dict[Any, Floats]) -> set[Any]:
    """Of the columns whose zeros are cut off, those in which zero does not mean "none".

    Zeros are codes if they are the minority, the scale is not clipped at its other end too, no other column
    explains them, and they are implausible as a measurement. Two such columns show the table's convention,
    which then holds for its skewed columns too.
    """
    possible = {
        name: values
        for name, values in candidates.items()
        if np.sum(values == np.nanmax(values)) <= np.sum(values == 0) < np.sum(values > 0)
    }
    zeros = {name: np.flatnonzero(values == 0) for name, values in possible.items()}
    for other in table.names("number", "category"):
        if zeros and other not in candidates:
            groups = _groups(table, other)
            sizes = np.bincount(groups)
            zeros = {name: rows for name, rows in zeros.items() if not _explains(groups[rows], sizes)}
    unexplained = {name: possible[name][possible[name] > 0] for name in zeros}
    implausible = set()
    for name, positive in unexplained.items():
        lower, median, upper = np.quantile(positive, [0.16, 0.5, 0.84])
        if median > _DEVIATIONS_ABOVE_ZERO * (upper - lower) / 2 and len(np.unique(positive)) > _NEIGHBOURS:
            implausible.add(name)
    return set(unexplained) if len(implausible) > 1 else implausible


def _groups(table: Table, name: Any) -> Indices:
    """For each row a number for its level, or for the quantile bin of a number with many values."""
    if table.schema[name].role != "number":
        return table.labels(name).codes + 1
    values = table.numbers(name)
    ordered = np.sort(values[~np.isnan(values)])
    distinct = ordered[np.diff(ordered, prepend=-np.inf) > 0]
    edges = distinct if len(distinct) <= _BINS else ordered[np.arange(_BINS) * len(ordered) // _BINS]
    return np.where(np.isnan(values), 0, 1 + count_below(edges, values))


def _explains(groups: Indices, sizes: Indices) -> bool:
    """Whether the zeros, which lie in these ``groups``, nearly fill some of them, as "no garage" does."""
    zeros = np.bincount(groups, minlength=len(sizes))
    return bool(zeros[(zeros >= _EXPLAINED * sizes) & (sizes > 1)].sum() >= _EXPLAINED * zeros.sum())
