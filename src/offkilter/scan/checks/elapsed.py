"""Ages and other counts of elapsed time that are out of step, as 41, 42, 47, 44 are in successive years.

Such a column less the time is constant among the rows of one key, as a person's year of birth is.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from offkilter.core.arrays import Floats
from offkilter.core.wording import name_of
from offkilter.scan.checks.base import Finding, Rule, Table

#: A cell is wrong if it is this many steps off. One step is none: a birthday falls before or after a visit.
_OUT_OF_STEP = 2
#: The rule holds if at most this share of the cells, or one, are out of step.
_MOST_WRONG = 0.02
#: A column can be a time if it differs in this share of the pairs of rows with one key.
_TICKING = 0.9
#: It takes this many rows of a key to outvote a wrong one.
_FEWEST_ROWS = 3


@dataclass(frozen=True)
class Elapsed(Rule):
    """The third column is the second, a time, plus the offset of the key in the first."""

    offsets: pd.Series

    def find(self, table: Table) -> Iterator[Finding]:
        key, clock, name = self.columns
        keys = table.labels(key)
        due = _ticks(table, clock) + np.append(self.offsets.reindex(keys.values), np.nan)[keys.codes]
        cells = np.abs(table.numbers(name) - due) >= _OUT_OF_STEP
        problem = f"out of step with {name_of(clock)} in other rows with the same {name_of(key)}"
        yield table.finding("dependency", name, cells, problem, due.round())


def learn(table: Table) -> Iterator[Elapsed]:
    """A rule for each column of whole numbers that advances with a time, which has fewer values."""
    names = [*table.numeric, *table.names("date")]
    ticks = {name: _ticks(table, name) for name in names if table.pairs}
    for key, (first, second) in table.pairs.items():
        steps = {name: own[second] - own[first] for name, own in ticks.items()}
        whole = [name for name, own in steps.items() if not np.any(own % 1 > 0)]
        stacked = np.array([steps[name] for name in whole])
        for clock in whole:
            moves = np.abs(steps[clock]) > 0
            if moves.sum() < _TICKING * np.sum(~np.isnan(steps[clock])):
                continue
            follows = 2 * np.sum((stacked == steps[clock]) & moves, axis=1) > moves.sum()
            for name in (whole[j] for j in np.flatnonzero(follows) if whole[j] != clock):
                if name in table.numeric and len(pd.unique(ticks[name])) > len(pd.unique(ticks[clock])):
                    yield from _verified(table, (key, clock, name), ticks[name] - ticks[clock])


def _ticks(table: Table, name: Any) -> Floats:
    """A column of numbers as it is, and one of dates as its years."""
    values = table.numbers(name)
    if table.schema[name].role != "date":
        return values
    return np.where(np.isnan(values), np.nan, table.typed.frame[name].dt.year.to_numpy(float))


def _verified(table: Table, columns: tuple[Any, Any, Any], offsets: Floats) -> Iterator[Elapsed]:
    """The rule, if nearly every row's offset is the median of its key."""
    keys = table.labels(columns[0])
    codes, own = keys.codes[keys.codes >= 0], pd.Series(offsets[keys.codes >= 0])
    by_key = own.groupby(codes)
    usual = by_key.median()[by_key.count() >= _FEWEST_ROWS]
    apart = (own - usual.reindex(codes).to_numpy()).dropna().abs()
    if len(apart) and np.sum(apart >= _OUT_OF_STEP) <= max(1, _MOST_WRONG * len(apart)):
        yield Elapsed(columns, usual.set_axis(keys.values[usual.index]))
