"""Numbers that stand for "missing", such as 999, -200 or a zero that cannot be a measurement.

A code lies at an end of its column, beyond a gap that the values next to it do not have.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from offkilter.columns.screen import is_fill_code
from offkilter.core.arrays import Floats, Mask
from offkilter.scan.checks.base import Finding, Rule, Table, shown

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
    """No cell holds one of the ``codes``, or a well-known code far outside the range of the rest."""

    codes: tuple[float, ...]
    low: float
    high: float
    is_repeated: bool

    def find(self, table: Table) -> Iterator[Finding]:
        (name,) = self.columns
        values, width = table.numbers(name), self.high - self.low
        outside = np.unique(values[(values < self.low - width) | (values > self.high + width)])
        codes = sorted({*self.codes, *(value for value in outside if is_fill_code(value) and value < 0)})
        cells = np.isin(values, codes)
        problem = f"with {' or '.join(map(shown, map(float, codes)))}, probably for a missing value, "
        problem += f"where the rest run from {shown(self.low)} to {shown(self.high)}"
        yield table.finding("code", name, cells, problem, is_missing=self.is_repeated)


def learn(table: Table) -> Iterator[NoCodes]:
    """A rule for each column of numbers or numbered levels."""
    names = [
        name for name in table.names() if table.schema[name].role == "number" or table.schema[name].ordered
    ]
    numbers = {name: table.numbers(name) for name in names}
    tallies = {
        name: np.unique(values[~np.isnan(values)], return_counts=True) for name, values in numbers.items()
    }
    ends = {name: _isolated_ends(*tally) for name, tally in tallies.items()}
    zeros = _zero_codes(table, {name: numbers[name] for name in names if 0 in ends[name]})
    for name, (distinct, counts) in tallies.items():
        codes = [end for end in ends[name] if end != 0 or name in zeros]
        if len(rest := distinct[~np.isin(distinct, codes)]) > 1:
            is_repeated = bool(counts[np.isin(distinct, codes)].sum() > 1)
            yield NoCodes((name,), tuple(codes), float(rest[0]), float(rest[-1]), is_repeated)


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
    others = [name for name in table.names("number", "category") if name not in candidates]
    unexplained = {
        name: values[values > 0]
        for name, values in candidates.items()
        if np.sum(values == 0) < np.sum(values > 0)
        and np.sum(values == np.nanmax(values)) <= np.sum(values == 0)
        and not any(_explains(table, other, values == 0) for other in others)
    }
    implausible = set()
    for name, positive in unexplained.items():
        lower, median, upper = np.quantile(positive, [0.16, 0.5, 0.84])
        if median > _DEVIATIONS_ABOVE_ZERO * (upper - lower) / 2 and len(np.unique(positive)) > _NEIGHBOURS:
            implausible.add(name)
    return set(unexplained) if len(implausible) > 1 else implausible


def _explains(table: Table, name: Any, is_zero: Mask) -> bool:
    """Whether the zeros are nearly the rows with certain values of a column, as "no garage" is."""
    groups = table.labels(name).codes + 1
    if groups.max() > _BINS and table.schema[name].role == "number":
        values = table.numbers(name)
        edges = np.nanquantile(values, np.arange(_BINS) / _BINS)
        groups = np.where(np.isnan(values), 0, 1 + np.searchsorted(edges, values))
    sizes, zeros = np.bincount(groups), np.bincount(groups, is_zero)
    return bool(zeros[(zeros >= _EXPLAINED * sizes) & (sizes > 1)].sum() >= _EXPLAINED * zeros.sum())
