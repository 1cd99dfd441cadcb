"""Dates and durations as people and programs write them, and as seconds."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from offkilter.core.arrays import Floats

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<m>{'|'.join(_MONTHS)})[a-z]*\.?"
_YEAR = r"(?P<y>\d{4}|\d\d)"
_TIME = r"(?:(?:T|,? +)(?P<h>\d\d?)(?P<rest>:\d\d[\d:.]*) ?(?P<half>[ap]m)? ?(?P<zone>Z|UTC|[+-][\d:]+)?)?"
#: In the last pattern, ``a`` and ``b`` are the day and the month in the column's order.
_PATTERNS = [
    re.compile(pattern, re.I)
    for pattern in (
        r"(?P<y>\d{4})([-/.])(?P<m>\d\d?)\2(?P<d>\d\d?)" + _TIME,
        r"(?P<y>(?:19|20)\d\d)(?:[-M](?P<m>0[1-9]|1[0-2])|[- ]?Q(?P<q>[1-4]))",
        rf"(?P<d>\d\d?)[- ]{_MONTH}[- ]{_YEAR}{_TIME}",
        rf"{_MONTH} (?:(?P<d>\d\d?),? )?(?P<y>\d{{4}}){_TIME}",
        rf"(?P<a>\d\d?)([-/.])(?P<b>\d\d?)\2{_YEAR}{_TIME}",
    )
]
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d[\d:.]*(?:Z|[+-]\d\d:\d\d)?)?")
_OFFSET = re.compile(r":\d\d[\d.]* ?(?:Z|UTC|[+-][\d:]+)$")
DURATION = re.compile(r"(?:(-?\d+) days?,? \+?)?(?:(?P<h>\d+):)?(?P<m>\d+):([0-5]\d(?:\.\d+)?)")
#: A year of two digits is in the 1900s from here on, as in POSIX.
_PIVOT_YEAR = 69

#: Dates as counts: the least and greatest plausible count (1968 to 2064 in a spreadsheet's days, 1995 to
#: 2039 in Unix time), the seconds in one step, and the count on 1 January 1970.
COUNTS = {
    "spreadsheet days": (25_000, 60_000, 86_400, 25_569),
    "Unix seconds": (8e8, 2.2e9, 1, 0),
    "Unix milliseconds": (8e11, 2.2e12, 1e-3, 0),
}
_DIGIT_FORMATS = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
#: Seconds from 1970 that every version of pandas can hold.
_LATEST = 9e9
DAY_FIRST, MONTH_FIRST = "day first", "month first"


def _match(cell: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.fullmatch(cell) for pattern in _PATTERNS)), None)


def is_date(cell: str) -> bool:
    """Whether ``cell`` is written like a date, a month or a quarter. It need not exist in the calendar."""
    return _match(cell) is not None


def date_order(cells: Sequence[str]) -> tuple[str, str | None]:
    """Whether the day or the month comes first and, if no cell shows it, a cell that could be either.

    Without evidence, slashes are read the American way and other separators the European way.

    >>> date_order(["01/02/2024", "13/02/2024"]), date_order(["01/02/2024"])
    (('day first', None), ('month first', '01/02/2024'))
    """
    found = [match for match in map(_PATTERNS[-1].fullmatch, cells) if match]
    votes = sum((int(match["a"]) > len(_MONTHS)) - (int(match["b"]) > len(_MONTHS)) for match in found)
    if votes or not found:
        return DAY_FIRST if votes > 0 else MONTH_FIRST if found else "", None
    return MONTH_FIRST if found[0][2] == "/" else DAY_FIRST, found[0][0]


def _in_iso(cell: str, order: str) -> str:
    if (match := _match(cell)) is None:
        return ""
    part = {name: value.lower() for name, value in match.groupdict().items() if value}
    if "a" in part:
        part["d"], part["m"] = (part["a"], part["b"]) if order == DAY_FIRST else (part["b"], part["a"])
    year, month = int(part["y"]), part.get("m") or str(3 * int(part["q"]) - 2)
    year += 0 if len(part["y"]) == 4 else 1900 if year >= _PIVOT_YEAR else 2000
    hour = int(part.get("h", 0))
    hour = hour % 12 + 12 * (part["half"] == "pm") if "half" in part else hour
    day = f"{year:04}-{_MONTHS.index(month) + 1 if month in _MONTHS else month:0>2}-{part.get('d', 1):0>2}"
    return f"{day}T{hour:02}{part.get('rest', ':00')}{part.get('zone', '').replace('utc', 'z').upper()}"


def parse_dates(cells: Sequence[str], order: str = "", zone: object = None) -> pd.DatetimeIndex:
    """The date in each cell, in a time ``zone`` or in none; NaT where there is no date.

    >>> parse_dates(["31.1.2024", "2024Q2", "30 Feb 2024"], "day first").strftime("%F").tolist()
    ['2024-01-31', '2024-04-01', nan]
    """
    iso = pd.Index([cell if _PLAIN_ISO.fullmatch(cell) else _in_iso(cell, order) for cell in cells], object)
    if zone is None:
        return _in_utc(iso).tz_localize(None)
    is_local = np.array([not has_offset(cell) for cell in iso], bool)
    local = in_zone(_in_utc(iso.where(is_local, "")).tz_localize(None), zone)
    return local.where(is_local, _in_utc(iso.where(~is_local, "")).tz_convert(zone))


def _in_utc(iso: pd.Index) -> pd.DatetimeIndex:
    return pd.to_datetime(iso, format="ISO8601", errors="coerce", utc=True).as_unit("us")


def has_offset(cell: str) -> bool:
    """Whether a time ends in its offset from UTC."""
    return _OFFSET.search(cell) is not None


def are_durations(cells: Collection[str]) -> bool:
    """Whether most cells read as 1:02:03 or 47:12, and they are not all times of day such as 14:30."""
    found = list(filter(None, map(DURATION.fullmatch, cells)))
    return 2 * len(found) > len(cells) and any(match["h"] or int(match["m"]) > 24 for match in found)


def parse_duration(cell: str) -> float:
    """The seconds in a duration, or NaN.

    >>> parse_duration("47:12"), parse_duration("1 days 00:00:01.5")
    (2832.0, 86401.5)
    """
    if (match := DURATION.fullmatch(cell)) is None:
        return np.nan
    days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def in_zone(dates: pd.DatetimeIndex, zone: object) -> pd.DatetimeIndex:
    """The same instants in a time ``zone``. Dates without one are taken as its local time."""
    dates = dates.as_unit("us")
    if dates.tz is None:
        return dates.tz_localize(zone, ambiguous=np.zeros(len(dates), bool), nonexistent="shift_forward")
    return dates.tz_convert(zone)


def number_format(values: Floats) -> str:
    """How these numbers could all be dates: a format such as ``%Y%m%d``, a key of `COUNTS`, or nothing."""
    least, most = values.min(), values.max()
    low, high = f"{least:.0f}", f"{most:.0f}"
    digits = _DIGIT_FORMATS.get(len(low)) if len(low) == len(high) and "19" <= low <= high < "21" else None
    if digits and all(
        dates_from_numbers(np.unique(part), digits).notna().all() for part in (values[:10], values)
    ):
        return digits
    fitting = (name for name, (low, high, *_) in COUNTS.items() if low <= least <= most <= high)
    return next(fitting, "")


def dates_from_numbers(values: Floats, form: str) -> pd.DatetimeIndex:
    """The dates that numbers stand for in a `number_format`; NaT for any that is none."""
    if form in COUNTS:
        step, origin = COUNTS[form][2:]
        since = (values.clip(-1e18, 1e18) - origin) * step
        ticks = np.rint(np.where(np.abs(since) < _LATEST, since, np.nan) * 1e3)
        return pd.DatetimeIndex(ticks.astype("datetime64[ms]")).as_unit("us")
    written = [f"{value:.0f}" if form.startswith("%") and value.is_integer() else "" for value in values]
    return pd.to_datetime(written, format=form if form.startswith("%") else "%Y", errors="coerce").as_unit(
        "us"
    )


def as_numbers(column: pd.Series) -> Floats:
    """A converted column as floats: dates in seconds since 1970, ordered levels as they are."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return np.append(pd.to_numeric(column.cat.categories, errors="coerce").to_numpy(float), np.nan)[
            column.cat.codes
        ]
    if column.dtype.kind == "M":
        column = column - pd.Timestamp(0, tz=getattr(column.dtype, "tz", None)).as_unit("s")
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
    return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
