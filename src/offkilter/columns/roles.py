"""What a column is. `STEPS` lists the questions in order, and the first that applies decides.

No step looks at the container, at the order of the rows or at the column's place in the table.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from offkilter.columns import dates, numerals
from offkilter.columns.cells import SAMPLE, Cells, as_label, is_empty
from offkilter.core.arrays import Floats

Role = Literal["number", "category", "date", "identifier", "text"]
ROLES: tuple[Role, ...] = ("number", "category", "date", "identifier", "text")

#: The steps that find digits to be no measurements, each with what it takes them for.
NOT_MEASUREMENTS = {"row_numbers": "row numbers or ids", "codes": "codes", "dates_as_numbers": "dates"}
#: The ``step`` of a number column that one of those would have given another role.
OVERRULED = "overruled"
#: The reasons that `Column` reads. Pickled schemas hold these words, so they cannot change.
_DURATIONS, _COUNTER = "holds durations", "counts the rows"

#: The cardinality threshold: up to this many distinct values are few.
FEW_VALUES = 5
#: Few values are levels if they have this many rows each on average.
ROWS_PER_LEVEL = 4
#: Whole numbers that are mixed with words, as 0, 1, 2 and "3+" are, are labels up to this many.
_MIXED_LABELS = 15
#: Fewer distinct values than this fall in a pattern by chance.
_FEWEST_FOR_PATTERN = 10
#: Distinct whole numbers count the rows, perhaps with some left out, if this share of their steps is one.
_STEPS_OF_ONE = 0.75
#: So they do if half of their steps, and this many, are at most two. Measurements that dense would tie, but
#: for a chance of 0.8 to this power. Small ones may be a planned grid, such as depths of 0, 2, 4.
_DENSE, _LEAST_CODE = 20, 1000
#: Numbers of eight digits or more are references rather than counts, if they are named as either.
_LEAST_REFERENCE = 1e7
_LEADING_ZERO = re.compile(r"0\d+")
#: A year of Unix time is this share of its value. Amounts of that size vary more.
_YEAR_OF_UNIX_TIME = 0.02

#: The last word of the name of a column that says whose row it is, perhaps many times.
_ID_WORDS = {"id", "uid", "uuid", "userid", "objectid", "fid", "gid", "oid", "seqn", "rownames", "#"}
_ID_WORDS |= {"subject", "subj", "participant", "patient", "respondent"}
#: The last word of the name of a column of codes.
_CODE_WORDS = {"code", "zip", "zipcode", "postcode", "postalcode", "plz", "fips", "fipsno", "geoid"}
_CODE_WORDS |= {"statefp", "countyfp", "mrn"}
_CODE_WORDS |= {"phone", "telephone", "isbn", "ean", "upc", "sku", "barcode", "ssn"}
#: Last words that name an identifier only if no value repeats, since counts go by such names too. ArcInfo
#: ends the names of its record numbers with an underscore.
_SERIAL_WORDS = {"no", "nr", "num", "number", "nummer", "key", "serial", "row", "_", "unnamed", "ref"}
_SERIAL_WORDS |= {"account", "invoice", "case", "sample", "animal", "specimen", "person", "student"}
_SERIAL_WORDS |= {"customer", "employee", "station", "site", "trial", "record"}
#: A name with one of these is that of a count, as in "visits per patient".
_COUNT_WORDS = {"of", "n", "per", "total", "count", "mean", "atomic"}
#: Degrees never reach the thousands, so whatever mark they have is decimal.
_DEGREE_WORDS = {"lat", "lon", "lng", "long", "latitude", "longitude"}
_DATE_WORDS = {"date", "datetime", "timestamp", "datum", "fecha"}
_TIME_WORDS = _DATE_WORDS | {"time", "day", "created", "updated", "at", "ts", "epoch", "dob"}


@dataclass(frozen=True)
class Column:
    """A column's role, the reason for it, and how its cells are read.

    Attributes
    ----------
    role : {"number", "category", "date", "identifier", "text"}
    reason : str
        Why, in words that follow the column's name.
    step : str
        The name of the step that decided, or "declared".
    decimal, unit : str
        Of numbers that are written as text. Durations have the unit "seconds".
    form : str
        Of dates: "day first", "month first", or how numbers stand for them.
    zone : tzinfo or None
    levels : tuple
        Of a category, sorted: numbers, truth values or text.
    ordered : bool
        Whether the levels are numbers whose size may mean something, as on a five-point scale.
    ambiguous : str or None
        A cell such as 1,234 or 01/02/2024, if nothing in the column shows how to read it.
    """

    role: Role
    reason: str
    step: str = "declared"
    decimal: str = "."
    unit: str = ""
    form: str = ""
    zone: Any = None
    levels: tuple[Any, ...] = ()
    ordered: bool = False
    ambiguous: str | None = None

    @property
    def is_duration(self) -> bool:
        """Whether the numbers were found to be durations."""
        return self.reason == _DURATIONS

    @property
    def is_counter(self) -> bool:
        """Whether an identifier was found to count the rows."""
        return self.reason == _COUNTER


def _read_name(name: Any) -> tuple[list[str], str, bool]:
    """The words of a column's name; its last word, unless it names a count; and whether it names an id."""
    written = str(name[-1] if isinstance(name, tuple) and name else name).replace("/", " per ")
    words = [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[#_]$", written)]
    last = words[-1] if words and _COUNT_WORDS.isdisjoint(words[:-1]) else ""
    return words, last, last in _ID_WORDS or words[:1] == ["id"] or words == ["index"]


def is_telling(name: Any) -> bool:
    """Whether a name is that of an identifier, a code or a time."""
    _, last, is_id = _read_name(name)
    return is_id or last in _CODE_WORDS or last in _TIME_WORDS


class Evidence:
    """What the steps know of one column: its name, its cells, and the decimal mark of its table."""

    def __init__(self, name: Any, cells: Cells, decimal: str) -> None:
        self.words, self.last_word, self.is_named_id = _read_name(name)
        proven, ambiguous = cells.notation
        if ambiguous and not _DEGREE_WORDS.isdisjoint(self.words):
            decimal = "." if "." in ambiguous else ","
        self.cells, self.decimal = cells, proven or decimal

    @cached_property
    def has_durations(self) -> bool:
        """Whether it holds durations, stored or mostly written as such."""
        return self.cells.kind == "m" or dates.are_durations(self.cells.written)

    @cached_property
    def unit(self) -> str:
        """The unit that most cells are written with."""
        return "seconds" if self.has_durations else numerals.commonest_unit(self.cells.written)

    @cached_property
    def non_numbers(self) -> list[str]:
        """The sampled cells that are no quantity."""
        is_read = dates.DURATION.fullmatch if self.has_durations else numerals.is_quantity
        return [cell for cell in self.cells.written if not is_read(cell)]

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most cells are numbers, or most distinct values by far. Censored values count too."""
        cells = self.cells
        if cells.kind != "O" or not self.non_numbers:
            return cells.kind != "b"
        words = {cell for cell in self.non_numbers if not numerals.is_censored(cell)}
        counts = cells.counts[cells.sample]
        in_words = counts[[text in words for text in cells.texts[cells.sample]]].sum()
        n_numbers = len(cells.sample) - len(self.non_numbers)
        return n_numbers > 2 * len(words) or (n_numbers > 0 and 2 * in_words < counts.sum())

    @cached_property
    def values(self) -> Floats:
        """The finite numbers."""
        values = self.cells.numbers(self.decimal, self.unit)
        return values if (finite := np.isfinite(values)).all() else values[finite]

    @cached_property
    def distinct(self) -> Floats:
        """The distinct finite numbers, sorted."""
        return np.unique(self.values)

    @cached_property
    def is_whole(self) -> bool:
        """Whether it holds whole numbers without a unit."""
        if not self.is_numeric or self.unit or len(self.values) == 0:
            return False
        return all((np.rint(part) == part).all() for part in (self.values[:_FEWEST_FOR_PATTERN], self.values))

    @property
    def may_be_codes(self) -> bool:
        """Whether it holds whole numbers from zero up, and not just yes or no as ``is_patient`` does."""
        return self.is_whole and self.values.min() >= 0 and self.values.max() > 1

    @property
    def never_repeats(self) -> bool:
        """Whether each of enough rows has its own number. Most columns repeat early, and need no sorting."""
        first, n = self.values[:SAMPLE].tolist(), len(self.cells.column)
        return len(set(first)) == len(first) and len(self.distinct) == n >= _FEWEST_FOR_PATTERN

    def are_few(self, n_distinct: int, most: int = FEW_VALUES) -> bool:
        """Whether so many distinct values are few, and repeated enough to be levels."""
        return n_distinct <= min(most, len(self.cells.column) / ROWS_PER_LEVEL)


def as_number(column: Evidence, reason: str) -> Column:
    """The role number, with the column's decimal mark and unit."""
    return Column(
        "number", reason, decimal=column.decimal, unit=column.unit, ambiguous=column.cells.notation[1]
    )


def as_date(column: Evidence, reason: str) -> Column:
    """The role date, with the column's form and time zone."""
    cells = column.cells
    if cells.kind == "M":
        return Column("date", reason, zone=getattr(cells.column.dtype, "tz", None))
    if column.is_numeric and len(column.values):
        return Column(
            "date", reason, decimal=column.decimal, form=dates.number_format(column.distinct) or "%Y"
        )
    order, ambiguous = dates.date_order(list(cells.written))
    zone = "UTC" if any(map(dates.has_offset, cells.written)) else None
    return Column("date", reason, form=order, zone=zone, ambiguous=ambiguous)


def as_category(column: Evidence, reason: str, ordered: bool = False) -> Column:
    """The role category, with the column's levels."""
    cells = column.cells
    ordered = ordered or bool(getattr(cells.column.dtype, "ordered", False))
    is_numbered = cells.kind in "fiuO" and not column.non_numbers and not column.unit
    is_numbered = is_numbered and len(cells.unread(np.isnan(cells.numbers(column.decimal)))) == 0
    if is_numbered and _are_plain_numbers(column):
        levels = [int(value) if value.is_integer() else value for value in column.distinct.tolist()]
        return Column("category", reason, decimal=column.decimal, levels=tuple(levels), ordered=ordered)
    given = {
        label: label if isinstance(value, str | bytes | int | float) else value
        for label, value in zip(cells.labels, cells.distinct, strict=True)
        if label and not (is_numbered and label in numerals.MISSING_WORDS)
    }
    if given.keys() - numerals.MISSING_WORDS <= {"true", "false"} and given.keys() & {"true", "false"}:
        given = {label: label == "true" for label in given.keys() - numerals.MISSING_WORDS}
    return Column("category", reason, levels=tuple(given[label] for label in sorted(given)))


def by_recurrence(column: Evidence, reason: str, are_codes: bool = True) -> Column:
    """The role category if the values recur, and otherwise identifier or text.

    Values recur unless most rows have one of their own: by Good and Turing's estimate, the next row is then
    more likely to bring a new value than a known one. Few values could do so by chance, so must all differ.
    """
    cells = column.cells
    counts = cells.counts[cells.present] if cells.kind == "O" else cells.counts
    n, once = counts.sum(), np.count_nonzero(counts == 1)
    if not (once == n > 2 if len(counts) < 2 * _FEWEST_FOR_PATTERN else 2 * once > n):
        return as_category(column, f"{reason} that recur")
    is_identifier = are_codes or column.is_named_id or not any(" " in cell for cell in cells.written)
    return Column("identifier" if is_identifier else "text", f"{reason} that seldom recur")


def _are_plain_numbers(column: Evidence) -> bool:
    """Whether no level would be lost as a float: 01, or 1.10 beside 1.1, or a code of twenty digits."""
    written = list(column.cells.written)
    values = numerals.parse_numbers(written, column.decimal)
    is_exact = (
        len(set(map(as_label, written))) == len(set(values)) and np.abs(column.values).max(initial=0) < 2**53
    )
    return bool(is_exact and not any(map(_LEADING_ZERO.fullmatch, written)))


def _is_padded(cells: dict[str, int]) -> bool:
    """Codes such as 01 are padded to one width; a lone 07, or one beside a 9, is a slip among numbers."""
    padded = list(filter(_LEADING_ZERO.fullmatch, cells))
    if not padded or min(map(len, cells)) < min(map(len, padded)) or re.search("[.,]", "".join(cells)):
        return False
    is_common = _FEWEST_FOR_PATTERN * len(padded) > len(cells)
    return is_common or (sum(map(cells.__getitem__, padded)) > 1 and len(set(map(len, cells))) == 1)


def nested(column: Evidence) -> Column | None:
    """Lists and other containers are not read."""
    return Column("text", "holds lists or other containers") if column.cells.nested.any() else None


def empty(column: Evidence) -> Column | None:
    """Every cell is missing."""
    cells = column.cells
    is_blank = len(cells.sample) == 0 if cells.kind == "O" else is_empty(cells.column)
    return Column("text", "is empty") if is_blank else None


def stored_category(column: Evidence) -> Column | None:
    """A categorical dtype declares a category, as ``types`` does."""
    is_declared = isinstance(column.cells.column.dtype, pd.CategoricalDtype)
    return as_category(column, "is stored as a category") if is_declared else None


def calendar_dates(column: Evidence) -> Column | None:
    """Stored dates and periods, or text of which most is written as dates."""
    cells = column.cells
    if cells.kind == "M" or (
        cells.written and 2 * sum(map(dates.is_date, cells.written)) > len(cells.sample)
    ):
        return as_date(column, "holds dates")
    return None


def words(column: Evidence) -> Column | None:
    """Most cells are no numbers."""
    return None if column.is_numeric else by_recurrence(column, "holds words", are_codes=False)


def codes(column: Evidence) -> Column | None:
    """Digits that are padded with zeros, named as codes, or mixed with labels such as X or 136A."""
    cells, others = column.cells, [cell for cell in column.non_numbers if not numerals.is_censored(cell)]
    if _is_padded(cells.written):
        return by_recurrence(column, "holds codes with leading zeros")
    if column.last_word in _CODE_WORDS and column.may_be_codes:
        return by_recurrence(column, "is named as a code, and has values")
    has_letters = len(others) > 1 and all(cell.isalnum() and not cell.isalpha() for cell in others)
    is_mixed = bool(others) and column.is_whole
    if column.unit and cells.written:
        is_mixed = len(cells.unread(np.isnan(cells.numbers(column.decimal, column.unit)))) > 0
    elif not is_mixed:
        return None
    is_few = column.are_few(len(cells.sample), _MIXED_LABELS if is_mixed else FEW_VALUES)
    return by_recurrence(column, "holds labels") if is_few or (has_letters and column.is_whole) else None


def dates_as_numbers(column: Evidence) -> Column | None:
    """Numbers such as 20240131, or Unix and spreadsheet times in a column that is named as a time."""
    is_named = bool(column.words) and (column.words[-1] in _TIME_WORDS or "date" in column.words)
    if (
        column.unit
        or not len(column.values)
        or not (is_named or (column.is_whole and not column.is_named_id))
    ):
        return None
    form = dates.number_format(column.values)
    is_long = bool(form) and len(column.distinct) >= _FEWEST_FOR_PATTERN
    if not (is_named or is_long):
        return None
    if form == "spreadsheet days":
        is_weekly = is_long and np.isin(np.diff(column.distinct), (7, 14, 28, 29, 30, 31)).all()
        is_date = is_weekly or (is_named and "time" not in column.words)
    elif form in dates.COUNTS:
        is_date = is_named or np.ptp(column.values) < _YEAR_OF_UNIX_TIME * column.values.min()
    else:
        is_date = bool(form)
    if is_date:
        return as_date(column, "holds dates as " + (form if form in dates.COUNTS else "digits"))
    return (
        Column("identifier", "is named as a date") if _DATE_WORDS.issuperset(column.words or [""]) else None
    )


def row_numbers(column: Evidence) -> Column | None:
    """Whole numbers that are named as an id, or that never repeat and count the rows."""
    if not column.may_be_codes:
        return None
    if column.is_named_id:
        return Column("identifier", "is named as an id")
    if column.last_word in _SERIAL_WORDS and column.values.min() >= _LEAST_REFERENCE:
        return Column("identifier", "is named as a serial number, and is too long for a count")
    if not column.never_repeats:
        return None
    if column.last_word in _SERIAL_WORDS:
        return Column("identifier", "is named as a serial number, and never repeats")
    steps = np.diff(column.distinct)
    is_dense = column.distinct[0] > _LEAST_CODE and (steps <= 2).sum() >= max(_DENSE, len(steps) / 2)
    if not (is_dense or np.mean(steps == 1) >= _STEPS_OF_ONE):
        return None
    if column.last_word == "year" and dates.dates_from_numbers(column.distinct, "%Y").notna().mean() > 0.5:
        return as_date(column, "counts the years")
    return Column("identifier", _COUNTER)


def few_values(column: Evidence) -> Column | None:
    """Two values, or a few whole numbers such as a five-point scale, each on several rows."""
    if column.non_numbers or column.unit or len(set(column.values[: 2 * FEW_VALUES])) > FEW_VALUES:
        return None
    n_distinct, is_finite = len(column.distinct), not np.isinf(column.cells.numbers(column.decimal)).any()
    if is_finite and column.are_few(n_distinct) and (n_distinct == 2 or (n_distinct > 2 and column.is_whole)):
        found = as_category(column, f"has only {n_distinct} values", ordered=True)
        return found if found.ordered else None
    return None


def numbers(column: Evidence) -> Column:
    """Everything else is a measurement."""
    return as_number(column, _DURATIONS if column.has_durations else "holds numbers")


STEPS: tuple[Callable[[Evidence], Column | None], ...] = (
    nested,
    empty,
    stored_category,
    calendar_dates,
    words,
    codes,
    dates_as_numbers,
    row_numbers,
    few_values,
    numbers,
)


def infer(column: Evidence) -> Column:
    """The answer of the first step that applies."""
    return next(replace(found, step=step.__name__) for step in STEPS if (found := step(column)))


def infer_without_scales(column: Evidence) -> Column:
    """`infer` for a method that has no categories, to which two values or a rating scale are numbers."""
    found = infer(column)
    return replace(found, role="number", levels=(), ordered=False) if found.ordered else found


def infer_number(column: Evidence) -> Column:
    """The role number whatever the steps say, marked as `OVERRULED` where they find ids, codes or dates."""
    found = infer(column)
    if found.step in NOT_MEASUREMENTS:
        return replace(as_number(column, f"{found.reason}, but is analysed as a number"), step=OVERRULED)
    return replace(as_number(column, "holds numbers"), step="numbers")


def declare(column: Evidence, role: Role, reason: str) -> Column:
    """A column of the given role. How its cells are read is still learnt from them."""
    reader = {"number": as_number, "date": as_date, "category": as_category}.get(role)
    return reader(column, reason) if reader else Column(role, reason)  # type: ignore[operator]
