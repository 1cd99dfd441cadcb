"""Dates in the wrong century or far from all others, and pairs of dates in the wrong order."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

from offkilter.core.arrays import Floats
from offkilter.core.wording import name_of
from offkilter.scan.checks.base import Finding, Rule, Table

_YEAR = 365.25 * 86_400
_CENTURY = 100 * _YEAR
#: At most this share of the dates, or one, can be strays at either end.
_MOST_STRAYS = 0.05
#: A date is impossible this far from the period of the rest, if that is also further than the period is long.
_FAR = 30 * _YEAR
#: A table ends abruptly if the gap after its last date is longer than this many dates before it took.
_ABRUPT = 30
#: One date precedes another as a rule if it does in this share of the rows, and in this many.
_MOSTLY, _FEWEST_ROWS = 0.95, 15


@dataclass(frozen=True)
class Period(Rule):
    """Dates lie between ``first`` and ``last``, in seconds."""

    first: float
    last: float

    def find(self, table: Table) -> Iterator[Finding]:
        (name,) = self.columns
        seconds, likely = table.numbers(name), np.full(table.n_rows, None)
        cells = (seconds < self.first) | (seconds > self.last)
        middle = self.last - min(self.last - self.first, _CENTURY) / 2
        for at in np.flatnonzero(cells):
            date, centuries = table.typed.frame[name].iloc[at], round((middle - seconds[at]) / _CENTURY)
            if self.first <= seconds[at] + centuries * _CENTURY <= self.last:
                likely[at] = date + pd.DateOffset(years=100 * centuries)
        yield table.finding("date", name, cells, "outside the period of the other dates", likely)


@dataclass(frozen=True)
class Order(Rule):
    """The date in the first column is not after that in the second."""

    def find(self, table: Table) -> Iterator[Finding]:
        start, end = self.columns
        cells = table.numbers(end) < table.numbers(start)
        yield table.finding("date", end, cells, f"before {name_of(start)}, which otherwise comes first")


def learn(table: Table) -> Iterator[Rule]:
    """The period of each column of dates, and the order of each pair."""
    names = table.names("date")
    for name in names:
        seconds = table.numbers(name)
        if len(seconds := np.sort(seconds[~np.isnan(seconds)])) >= _FEWEST_ROWS:
            yield Period((name,), *_period(seconds))
    for start, end in permutations(names, 2):
        delay = table.numbers(end) - table.numbers(start)
        later, earlier = np.sum(delay > 0), np.sum(delay < 0)
        if later >= _FEWEST_ROWS and earlier <= max(1, (1 - _MOSTLY) * (later + earlier)):
            yield Order((start, end))


def _period(seconds: Floats) -> tuple[float, float]:
    """The first and last possible date: far beyond the regular ones, or where the table ends abruptly.

    The dates after such an end are wrong if a century earlier they would lie among the others, as when years
    were written with two digits.
    """
    n_strays = max(1, int(_MOST_STRAYS * len(seconds)))
    margin = max(_FAR, seconds[-1 - n_strays] - seconds[n_strays])
    first, last = seconds[n_strays], seconds[-1 - n_strays]
    for date in seconds[:n_strays][::-1]:
        first = date if first - date < margin else first
    for date in seconds[-n_strays:]:
        last = date if date - last < margin else last
    seconds = seconds[(first <= seconds) & (seconds <= last)]
    for at in range(max(len(seconds) - n_strays, _ABRUPT + 1), len(seconds)):
        end, gap = seconds[at - 1], seconds[at] - seconds[at - 1]
        is_abrupt = gap > max(_YEAR, end - seconds[at - 1 - _ABRUPT])
        if is_abrupt and np.median(seconds[at:]) - _CENTURY > first - gap:
            return first - margin, end + gap / 2
    return first - margin, last + margin
