"""A column's cells without their container: stored numbers, stored dates, and text."""

import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Collection
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from offkilter.columns import numerals
from offkilter.columns.dates import as_numbers, parse_duration
from offkilter.columns.hashing import are_distinct, hashes
from offkilter.core.arrays import Floats, Indices, Mask

Objects = NDArray[np.object_]

#: A column's notation is judged on about this many of its distinct cells; its conversion then reads all.
SAMPLE = 400
_WHOLE_WITH_POINT = re.compile(r"-?(0|[1-9]\d*)\.0+")
_NESTED = (dict, list, set, np.ndarray)


def as_label(value: Any) -> str:
    """The one spelling of a value that all containers share.

    >>> [as_label(value) for value in (2, 2.0, "2.0", " 02", True, "TRUE")]
    ['2', '2', '2', '02', 'true', 'true']
    """
    if isinstance(value, Decimal | float | np.floating):
        return str(int(value)) if float(value).is_integer() else str(float(value))
    label = (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()
    label = label if label.isascii() else unicodedata.normalize("NFC", label).replace("\u00a0", " ")
    if label.lower() in ("true", "false"):
        return label.lower()
    return label.partition(".")[0] if label.endswith("0") and _WHOLE_WITH_POINT.fullmatch(label) else label


def as_labels(column: pd.Series) -> pd.Series:
    """`as_label` of each cell, and None for an empty one."""
    cells = Cells(column)
    labels = np.array([*(label or None for label in cells.labels), None], object)
    return pd.Series(labels[cells.codes], column.index, object, column.name)


def is_empty(column: pd.Series) -> bool:
    """Whether every cell is null. The first usually tells."""
    return bool(column.array[:1].isna().all() and column.isna().all())


def _plain(column: pd.Series) -> pd.Series:
    """The column in a dtype of numpy or pandas itself: no Arrow type, no period, no numbers as objects."""
    if isinstance(column.dtype, pd.ArrowDtype):
        arrow = column.array.__arrow_array__()
        column = arrow.to_pandas().set_axis(column.index).rename(column.name)
    if isinstance(column.dtype, pd.SparseDtype):
        return _plain(column.sparse.to_dense())
    if column.dtype == float and not column.to_numpy().flags.contiguous:
        return column.copy()  # Each pass over a column of a row-major array would be as slow as this one.
    if column.dtype == object:
        kind = pd.api.types.infer_dtype(column)
        if kind in ("floating", "mixed-integer-float", "timedelta", "period", "complex"):
            cells = np.where(column.notna(), column.to_numpy(), np.nan)
            column = pd.Series(cells, column.index, object, column.name).infer_objects()
    return column.dt.to_timestamp() if isinstance(column.dtype, pd.PeriodDtype) else column


class Cells:
    """One column, with what typing and conversion both ask of it. Each answer is worked out once.

    Parameters
    ----------
    column : Series
    na : collection of str
        Further spellings of a missing value.
    """

    def __init__(self, column: pd.Series, na: Collection[str] = ()) -> None:
        self.column, self.na = _plain(column), frozenset(na)
        self.kind = self.column.dtype.kind
        self._is_string = isinstance(self.column.dtype, pd.StringDtype)
        self._na_values = [value for word in na if (value := _missing_code(word)) is not None]
        self._parsed: dict[tuple[str, str], Floats] = {}

    @cached_property
    def nested(self) -> Mask:
        """The cells that hold a list or another container."""
        if self.column.dtype != object or not any(issubclass(kind, _NESTED) for kind in self._types):
            return np.zeros(len(self.column), bool)
        return np.array([isinstance(cell, _NESTED) for cell in self.column], bool)

    @cached_property
    def _types(self) -> set[type]:
        return set(map(type, self.column.tolist())) if self.column.dtype == object else set()

    @cached_property
    def _factorized(self) -> tuple[Indices, pd.Index]:
        if self._is_string and len(self.column) > SAMPLE and not self.column.hasnans:
            texts = pd.Index(self.column)
            if are_distinct(texts[:SAMPLE]) and are_distinct(texts):
                return np.arange(len(texts)), texts
        column = self.column.mask(self.nested, self.column.map(str)) if self.nested.any() else self.column
        if numerals.Stored in self._types:
            cells = [float(cell) if isinstance(cell, numerals.Stored) else cell for cell in column]
            column = pd.Series(cells, dtype=object)
        codes, distinct = pd.factorize(column)
        return codes, distinct

    @property
    def codes(self) -> Indices:
        """For each cell its position in `distinct`; -1 for a null."""
        return self._factorized[0]

    @cached_property
    def distinct(self) -> Objects:
        """The distinct values, as they were given."""
        return np.asarray(self._factorized[1].astype(object))

    @cached_property
    def counts(self) -> Indices:
        """How often each distinct value occurs."""
        return np.bincount(self.codes + 1, minlength=len(self._factorized[1]) + 1)[1:]

    @cached_property
    def labels(self) -> list[str]:
        """`as_label` of each distinct value; empty for one that ``na`` names."""
        labels = list(map(as_label, self.distinct))
        na = set(map(as_label, self.na))
        return ["" if label in na else label for label in labels] if na else labels

    @cached_property
    def is_stored_number(self) -> Mask:
        """Which distinct values are numbers already."""
        numeric = {kind: issubclass(kind, Real | Decimal) and kind is not bool for kind in self._kinds}
        if len(numeric) == 1:
            return np.full(len(self._factorized[1]), any(numeric.values()))
        return np.array([numeric[type(value)] for value in self.distinct], bool)

    @cached_property
    def _kinds(self) -> set[type]:
        return {str} if self._is_string or self._types == {str} else set(map(type, self.distinct))

    @cached_property
    def texts(self) -> pd.Index:
        """Each distinct value as trimmed text; empty for a missing number or date. Arrow's stays in Arrow."""
        if self._is_string:
            texts = self._factorized[1].str.strip()
        else:
            written = self.distinct if self._kinds == {str} else map(_written, self.distinct)
            texts = pd.Index(list(map(str.strip, written)), dtype=object)
        is_missing = texts.isin(numerals.MISSING_WORDS | self.na)
        return texts.where(~is_missing, "") if is_missing.any() else texts

    @cached_property
    def present(self) -> Indices:
        """The positions of the distinct values that are not missing."""
        return np.flatnonzero(self.texts != "")

    @cached_property
    def sample(self) -> Indices:
        """The positions of some distinct values that are not missing, chosen whatever the rows' order."""
        present = self.present
        if len(present) <= SAMPLE:
            return present
        return present[np.argpartition(hashes(self.texts)[present], SAMPLE)[:SAMPLE]]

    @cached_property
    def written(self) -> dict[str, int]:
        """The sampled values that are text, sorted, each with how often it occurs."""
        if self.kind != "O":
            return {}
        counts: Counter[str] = Counter()
        positions = self.sample[~self.is_stored_number[self.sample]]
        for text, count in zip(self.texts[positions].tolist(), self.counts[positions].tolist(), strict=True):
            counts[text] += count
        return dict(sorted(counts.items()))

    @cached_property
    def notation(self) -> tuple[str | None, str | None]:
        """See `offkilter.columns.numerals.decimal_mark`."""
        return numerals.decimal_mark(self.written)

    def numbers(self, decimal: str = ".", unit: str = "") -> Floats:
        """Each cell as a number; NaN where it is missing or cannot be read."""
        if (decimal, unit) not in self._parsed:
            values = self._numbers(decimal, unit)
            if self._na_values:
                values = np.where(np.isin(values, self._na_values), np.nan, values)
            self._parsed[decimal, unit] = values
        return self._parsed[decimal, unit]

    def _numbers(self, decimal: str, unit: str) -> Floats:
        if self.kind in "fiubm":
            return as_numbers(self.column)
        values = np.full(len(self.distinct) + 1, np.nan)
        stored = self.is_stored_number | (self._kinds <= {bool, np.bool_})
        written = ~stored & (self.texts != "")
        values[:-1][stored] = self.distinct[stored].astype(float)
        values[:-1][written] = numerals.parse_numbers(self.texts[written].tolist(), decimal, unit)
        if unit == "seconds":
            rest = np.flatnonzero(written & np.isnan(values[:-1]))
            values[rest] = list(map(parse_duration, self.texts[rest]))
        return values[self.codes]

    def unread(self, is_null: Mask) -> Indices:
        """The positions of the cells that came out null although they are not missing."""
        if not is_null.any():
            return np.empty(0, np.intp)
        positions = np.flatnonzero(is_null & self.column.notna().to_numpy())
        if len(positions) == 0:
            return positions
        codes, texts = self._na_values, self.texts[self.codes[positions]]
        return positions[[text != "" and (not codes or _missing_code(text) not in codes) for text in texts]]


def _written(value: Any) -> str:
    if isinstance(value, pd.Period):
        value = value.to_timestamp()
    if isinstance(value, datetime.date):
        return value.isoformat()
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _missing_code(word: str) -> float | None:
    return numerals.parse_number(word, "," if "," in word else ".")
