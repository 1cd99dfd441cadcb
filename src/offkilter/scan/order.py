"""Order in time: a series is a path graph and a panel a set of paths, on which a row has two neighbours."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from offkilter.columns import TypedTable
from offkilter.columns.cells import Cells, as_labels
from offkilter.columns.dates import as_numbers
from offkilter.core.arguments import bad_argument
from offkilter.core.arrays import Floats, Indices
from offkilter.core.errors import DataWarning, warn
from offkilter.core.wording import argument, labels, name_of, text
from offkilter.scan.cellwise.serial import interpolate, shifted
from offkilter.scan.encoding import Number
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
        """``frame`` with the `Neighbour` values as further columns. A time that was not fitted has none."""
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
        for groups in [_names(group)] if group is not None else _groups(given, table, times, ticks):
            rows, series = _paths(_ranks(given[list(groups)]), ticks)
            edges = np.flatnonzero(series[:-1] == series[1:])
            smooth = _smooth_columns(numbers, rows[edges], rows[edges + 1]).drop(
                list(groups), errors="ignore"
            )
            if (gain := len(edges) * float((smooth**2).sum())) > most:
                best, most = (times, groups, smooth.index, rows, series), gain
    if best is None:
        if time is not None or group is not None:
            problem = "No column of numbers follows its neighbours in time, so the order is not used."
            remedy = text(
                "Check ", argument("time"), " and ", argument("group"), ": no two rows may share both."
            )
            warn(DataWarning(problem, remedy, argument="time"))
        return None
    times, groups, names, rows, series = best
    sides: dict[Neighbour, Floats] = {}
    for name in names:
        values = frame[name].to_numpy()[rows]
        sides.update(
            zip(Neighbour.both(name), (shifted(values, series, lag) for lag in (-1, 1)), strict=True)
        )
        interval = interpolate(Number.fit(frame[name]), values, series)
        sides.update(zip(Neighbour.interval(name), interval, strict=True))
    return TimeOrder(times, groups, pd.DataFrame(sides, _hashes(given[[*groups, *times]])[rows]))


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


def _groups(
    given: pd.DataFrame, table: TypedTable, times: tuple[Any, ...], ticks: Indices
) -> Iterator[tuple[Any, ...]]:
    """No group; then each category, identifier or level of the index, and numbers that could name series."""
    roles = table.schema.roles
    yield ()
    for name in sorted(given, key=str):
        role = None if name in times else roles.get(name, "identifier")
        if role in ("category", "identifier") or (role == "number" and _fills_panel(given[name], ticks)):
            yield (name,)


def _fills_panel(column: pd.Series, ticks: Indices) -> bool:
    """Whether the rows would be about half or all of a grid of the column's values by the times."""
    n_times = ticks.max() + 1
    return bool(2 * n_times <= len(column) and 1 <= column.nunique() * n_times / len(column) <= 2)


def _comparable(column: pd.Series) -> pd.Series:
    """Numbers where the column has only those, and otherwise labels, whatever its container."""
    if column.dtype.kind in "fiuM":
        return pd.Series(as_numbers(column))
    cells = Cells(column)
    numbers = cells.numbers()
    is_text = len(cells.unread(np.isnan(numbers))) > 0
    return as_labels(column).reset_index(drop=True) if is_text else pd.Series(numbers)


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


def _paths(groups: Indices, ticks: Indices) -> tuple[Indices, Indices]:
    """The rows by group and then by time, and their groups. Rows that share both have no order."""
    places = pd.Series(groups * (ticks.max() + 1) + ticks)[(groups >= 0) & (ticks >= 0)]
    rows = places.drop_duplicates(keep=False).sort_values().index.to_numpy()
    return rows, groups[rows]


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
