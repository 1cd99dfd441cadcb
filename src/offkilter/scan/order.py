"""Order in time: a series is a path graph and a panel a set of paths, on which a row has two neighbours."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from offkilter.columns import TypedTable
from offkilter.columns.cells import as_labels
from offkilter.columns.dates import as_numbers
from offkilter.core.arguments import bad_argument
from offkilter.core.arrays import Indices
from offkilter.core.errors import DataWarning, warn
from offkilter.core.wording import argument, labels, name_of, text
from offkilter.scan.table import Neighbour

#: Columns with these names give the time together, from the first to the last. The first three do so alone.
_CALENDAR = ("year", "period", "wave", "quarter", "month", "week", "day", "hour", "minute")
#: A column is smooth if its lag-one rank correlation is this high, so that a neighbour explains half of it.
_SMOOTH = 0.7
#: That correlation is taken from at least the first number of pairs, and about the second at most.
_FEWEST_PAIRS, _MOST_PAIRS = 30, 4000


@dataclass(frozen=True)
class TimeOrder:
    """The ``time`` and ``group`` columns, and the ``neighbours`` of each fitted row under a hash of those."""

    time: tuple[Any, ...]
    group: tuple[Any, ...]
    neighbours: pd.DataFrame

    def attach(self, frame: pd.DataFrame, table: TypedTable) -> pd.DataFrame:
        """``frame`` with the neighbours' values as further columns. A time that was not fitted has none."""
        given, names = _with_index(table), [*self.group, *self.time]
        keys = _hashes(given[names]) if all(name in given for name in names) else [None] * len(frame)
        return pd.concat([frame, self.neighbours.reindex(keys).set_axis(frame.index)], axis=1)

    def describe(self) -> str:
        """The order in words."""
        smooth = dict.fromkeys(name_of(neighbour.column) for neighbour in self.neighbours)
        within = "".join(f" within {name_of(name)}" for name in self.group)
        return f"by {', '.join(map(name_of, self.time))}{within}; used for {', '.join(smooth)}"


def find_order(frame: pd.DataFrame, table: TypedTable, time: Any, group: Any) -> TimeOrder | None:
    """The order in which the numbers of ``frame`` are smoothest, among those that the arguments allow."""
    given, best, most = _with_index(table), None, 0.0
    if time is False:
        return None
    for name, asked in (("time", time), ("group", group)):
        if asked is not None and not all(column in given for column in _names(asked)):
            raise bad_argument(name, f"name one of the columns {labels(given.columns)}", asked)
    for times in [_names(time)] if time is not None else _times(given):
        ticks = _ranks(given[list(times)])
        numbers = frame.select_dtypes(float)
        numbers = numbers.loc[:, [c not in times and str(c).lower() not in _CALENDAR for c in numbers]]
        for groups in [_names(group)] if group is not None else _groups(given, table, times):
            earlier, later = _pairs(_ranks(given[list(groups)]), ticks)
            smooth = _smooth_columns(numbers, earlier, later)
            if (gain := len(later) * float((smooth**2).sum())) > most:
                best, most = (times, groups, numbers[smooth.index], earlier, later), gain
    if best is None:
        if time is not None or group is not None:
            problem = "No column of numbers follows its neighbours in time, so the order is not used."
            remedy = text(
                "Check ", argument("time"), " and ", argument("group"), ": no two rows may share both."
            )
            warn(DataWarning(problem, remedy, argument="time"))
        return None
    times, groups, numbers, earlier, later = best
    keys, sides = _hashes(given[[*groups, *times]]), {}
    for name, values in numbers.items():
        for side, own, other in (("previous", later, earlier), ("next", earlier, later)):
            sides[Neighbour(name, side)] = pd.Series(values.to_numpy()[other], keys[own])
    return TimeOrder(times, groups, pd.DataFrame(sides))


def _names(asked: Any) -> tuple[Any, ...]:
    return tuple(asked) if isinstance(asked, list) else (asked,)


def _with_index(table: TypedTable) -> pd.DataFrame:
    """The table with the named or dated levels of its index as columns."""
    index, frame = table.frame.index, table.frame.reset_index(drop=True)
    for level in map(index.get_level_values, range(index.nlevels)):
        level = level.to_timestamp() if isinstance(level, pd.PeriodIndex) else level
        name = "index" if level.name is None else level.name
        if (level.name is not None or level.dtype.kind == "M") and name not in frame:
            frame[name] = level
    return frame


def _times(given: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    """Each column of dates, or else the columns that are named as parts of a date."""
    named = {str(name).lower(): name for name in given}
    if dates := [name for name, dtype in given.dtypes.items() if dtype.kind == "M"]:
        yield from ((name,) for name in sorted(dates, key=str))
    elif named.keys() & _CALENDAR[:3]:
        yield tuple(named[part] for part in _CALENDAR if part in named)


def _groups(given: pd.DataFrame, table: TypedTable, times: tuple[Any, ...]) -> Iterator[tuple[Any, ...]]:
    """No group, and then each category, identifier or level of the index."""
    roles = table.schema.roles
    yield ()
    for name in sorted(given, key=str):
        if name not in times and roles.get(name, "identifier") in ("category", "identifier"):
            yield (name,)


def _comparable(column: pd.Series) -> pd.Series:
    """Numbers where the column has only those, and otherwise labels, whatever its container."""
    if column.dtype.kind in "fiuM":
        return pd.Series(as_numbers(column))
    spelt = as_labels(column).reset_index(drop=True)
    codes, distinct = pd.factorize(spelt)
    numbers = pd.to_numeric(distinct, errors="coerce").to_numpy(float)
    return spelt if np.isnan(numbers).any() else pd.Series(np.append(numbers, np.nan)[codes])


def _hashes(columns: pd.DataFrame) -> np.ndarray:
    parts = {k: _comparable(column) for k, (_, column) in enumerate(columns.items())}
    return pd.util.hash_pandas_object(pd.DataFrame(parts), index=False).to_numpy()


def _ranks(columns: pd.DataFrame) -> Indices:
    """The dense rank of each row by its columns in turn; -1 where one is missing."""
    ranks = np.zeros(len(columns), np.intp)
    for _, column in columns.items():
        codes, distinct = pd.factorize(_comparable(column), sort=True)
        joined = np.where((ranks < 0) | (codes < 0), np.nan, ranks * len(distinct) + codes)
        ranks = pd.factorize(joined, sort=True)[0]
    return ranks


def _pairs(groups: Indices, ticks: Indices) -> tuple[Indices, Indices]:
    """The earlier and the later row of each edge. Rows that share both group and time have no order."""
    places = pd.Series(groups * (ticks.max() + 1) + ticks)[(groups >= 0) & (ticks >= 0)]
    rows = places.drop_duplicates(keep=False).sort_values().index.to_numpy()
    is_edge = groups[rows[:-1]] == groups[rows[1:]]
    return rows[:-1][is_edge], rows[1:][is_edge]


def _smooth_columns(numbers: pd.DataFrame, earlier: Indices, later: Indices) -> pd.Series:
    """The lag-one rank correlation of each column in which that is high."""
    if len(later) < _FEWEST_PAIRS:
        return pd.Series(dtype=float)
    step = len(later) // _MOST_PAIRS + 1
    first, second = (numbers.iloc[rows[::step]].reset_index(drop=True) for rows in (earlier, later))
    both = first.notna() & second.notna()
    first, second = (ranks - ranks.mean() for ranks in (first[both].rank(), second[both].rank()))
    correlation = (first * second).sum() / np.sqrt((first**2).sum() * (second**2).sum())
    return correlation[(correlation >= _SMOOTH) & (both.sum() >= _FEWEST_PAIRS)]
