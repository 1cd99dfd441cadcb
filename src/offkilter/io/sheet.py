"""What passes between the stages of reading: the options, and a table whose columns are not yet typed."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from offkilter.columns.numerals import MISSING_WORDS, Stored, decimal_mark, is_number, is_quantity
from offkilter.core.arguments import check_choice, check_count
from offkilter.core.errors import InputError
from offkilter.core.memory import check_memory
from offkilter.core.wording import argument, label, labels, notice, text

#: The name given to an unnamed first column, such as R's row names, and to plain row numbers.
ROW_NAMES = "row"
#: The first rows of a file, by which its layout is judged: more than any title block takes.
SAMPLE_ROWS = 200
#: Stands for a formula whose result a workbook does not store.
UNCALCULATED = "#UNCALCULATED"
#: So many cells, evenly spaced, show whether a column of text is mostly numbers.
_SPACED_CELLS = 40
_WHOLE = re.compile(r"(-?\d+(\.0)?)?")

Row = list[str]
Texts = NDArray[np.object_] | pd.api.extensions.ExtensionArray


@dataclass(frozen=True)
class Dialect:
    """How a file was saved. Whatever is left at its default is detected.

    Attributes
    ----------
    encoding : str, optional
        The code page of a text file, such as ``"cp1251"``.
    separator : str, optional
        One character, or ``"tab"`` or ``"space"``.
    decimal : {".", ","}, optional
        The decimal mark of numbers that are stored as text.
    sheet : str, optional
        The sheet of a workbook, the object of an R, NumPy or MATLAB file, the layer of a GeoPackage or
        the file in a zip archive.
    header_row : int, optional
        The line that holds the column names, counted from 1; 0 if there is none.
    skip_footer : int, optional
        How many rows at the end are not data. With 0, rows of totals and means are kept too.
    na : sequence of str
        Further spellings of a missing value, such as ``"-999"``.
    header_rows : int, optional
        How many rows the header takes. The first gives the names, and the others are skipped.

    Examples
    --------
    >>> Dialect(separator=";", decimal=",").decimal
    ','
    """

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    skip_footer: int | None = None
    na: Sequence[str] = ()
    header_rows: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        for name in ("header_row", "skip_footer", "header_rows"):
            if getattr(self, name) is not None:
                check_count(name, getattr(self, name), 0)


@dataclass
class Grid:
    """The rows of a file that are not empty, as trimmed text, each with its line number."""

    name: str
    rows: list[Row]
    lines: list[int]
    unit: str
    notes: list[str] = field(default_factory=list)
    customary: str = ""


class WrongTotal(NamedTuple):
    """A row of totals that was set aside, with the stated and the true ``sums`` where they differ."""

    name: str
    cells: pd.Series
    sums: dict[str, tuple[float, float]]
    message: str


@dataclass
class Sheet:
    """The records of a file under their column names.

    Columns of ``cells`` hold trimmed text, plain numbers, or the types that the file itself stores. The
    index holds each record's place in the file, which ``unit`` names. ``marks`` has the decimal marks of
    numbers that were converted on reading, and ``codes`` the numbers behind labelled categories.
    ``customary`` has the signs that the format reads as in English unless a number shows otherwise: the point
    of 1.234, and in a comma-separated file also the comma of "1,234". ``checksum`` is that of standard input.
    """

    name: str
    cells: pd.DataFrame
    unit: str = "line"
    notes: list[str] = field(default_factory=list)
    has_row_names: bool = False
    customary: str = ""
    geometry: Any = None
    marks: set[str] = field(default_factory=set)
    codes: dict[str, pd.Series] = field(default_factory=dict)
    checksum: tuple[int, int] | None = None
    wrong_totals: list[WrongTotal] = field(default_factory=list)

    def place(self, position: int) -> str:
        """Where a record stands, for a message."""
        return f"{self.unit} {self.cells.index[position]} of {self.name}"

    def where(self, position: int, column: str) -> dict[str, Any]:
        """Where a cell stands, as the ``place`` of an error."""
        return {"file": self.name, self.unit: int(self.cells.index[position]), "column": column}

    def find(self, name: str) -> str:
        """The column that ``name`` means, whatever its letter case."""
        found = match_name(name, self.cells.columns)
        if found is None:
            remedy = f"Its columns are {labels(self.cells.columns, 20)}."
            raise file_error(self.name, f"{self.name} has no column {label(name)}.", remedy, column=name)
        return found

    def require_rows(self) -> None:
        """Refuse a table without records."""
        if len(self.cells) == 0:
            raise file_error(self.name, f"{self.name} has column names but no rows of data.")

    def rename(self, names: Mapping[str, str]) -> None:
        """Give some columns other names."""
        self.cells = self.cells.rename(columns=names)
        self.codes = {names.get(name, name): codes for name, codes in self.codes.items()}

    def is_text(self, name: str) -> bool:
        """Whether a column's cells are text, and not of a type that the file stores."""
        return is_text(self.cells[name])

    def holds_numbers(self, name: str) -> bool:
        """Whether most of a column is written as numbers, whatever they stand for."""
        column = self.cells[name]
        if not self.is_text(name):
            return column.dtype.kind in "fiu"
        spaced = column.iloc[:: len(column) // _SPACED_CELLS + 1].tolist()
        sample = [cell for cell in spaced if cell not in MISSING_WORDS]
        return 2 * sum(map(is_quantity, sample)) > len(sample)

    def shown_marks(self, names: Iterable[str]) -> set[str]:
        """The decimal marks that some columns of numbers cannot be read without."""
        samples = (self.cells[name].iloc[:SAMPLE_ROWS] for name in names if self.is_text(name))
        return self.marks | {mark for cells in samples if (mark := decimal_mark(cells)[0])}

    def ids(self, name: str) -> pd.Index:
        """A column as ids: ``01`` and ``NA`` stay as they are, and ``12.0`` is ``12``."""
        column = self.cells[name]
        if column.dtype.kind in "iu" and not column.hasnans:
            return pd.Index(list(map(str, column.tolist())), name=name)
        if not is_text(column):
            codes, levels = pd.factorize(column)
            return pd.Index([*map(as_text, levels), ""], name=name)[codes]
        ids = pd.Index(list(map(str, column.tolist())) if column.dtype == object else column, name=name)
        is_whole = len(ids) and _WHOLE.fullmatch(ids[0]) and all(map(_WHOLE.fullmatch, ids.tolist()))
        return ids.str.removesuffix(".0") if is_whole else ids

    def labels(self, name: str) -> list[str]:
        """The `ids` as a list."""
        return list(self.ids(name).tolist())

    def keys(self, name: str) -> pd.Index:
        """The `ids` of a column that no record may leave empty."""
        keys = self.ids(name)
        for position in np.flatnonzero(keys == "")[:1]:
            problem = f"Column {label(name)} is empty on {self.place(position)}."
            raise InputError(problem, "Fill it in.", place=self.where(position, name))
        return keys


def is_text(column: pd.Series) -> bool:
    """Whether a column of a sheet holds text: Python's, or that of pandas, which may be in Arrow."""
    return column.dtype == object or isinstance(column.dtype, pd.StringDtype)


def is_word(cell: str) -> bool:
    """Whether ``cell`` is neither a number nor a missing value."""
    return cell not in MISSING_WORDS and not is_number(cell)


def cell_at(row: Row, column: int) -> str:
    """A cell of a row that may be short."""
    return row[column] if column < len(row) else ""


def filled(row: Row) -> int:
    """How many cells of ``row`` are not empty."""
    return sum(map(bool, row))


def shape_of(cell: str) -> str:
    """A label without its numbering, so that S1 and S24 are alike."""
    return re.sub(r"\d+", "0", cell)


def file_error(
    file: Any, problem: str, remedy: str = "", argument: str | None = None, **place: Any
) -> InputError:
    """An error about a file, or about a ``place`` in it."""
    return InputError(problem, remedy, argument=argument, place={"file": str(file), **place})


def check_size(n_bytes: float, name: str) -> None:
    """Refuse a file whose reading would take too much memory."""
    check_memory(n_bytes, f"Reading {name}", "Keep only the rows and columns that you need.")


def choose(names: list[str], wanted: str | None, kind: str, file: str) -> str:
    """The sheet, object or layer that was asked for, or else the only one."""
    if not names:
        raise file_error(file, f"{file} holds no {kind} with data.")
    if wanted is None and len(names) > 1:
        remedy = text("Choose one, as in ", argument("sheet", names[0]), ".")
        raise file_error(file, f"{file} holds more than one {kind}: {labels(names)}.", remedy, "sheet")
    found = names[0] if wanted is None else match_name(wanted, names)
    if found is None:
        raise file_error(file, f"{file} has no {kind} {label(wanted)}.", f"It has {labels(names)}.", "sheet")
    return found


def guess(done: str, doubt: str, name: str, value: Any, **place: Any) -> str:
    """A note on what was ``done``, with the argument to pass if the ``doubt`` holds."""
    return notice(done, text(f"If {doubt}, pass ", argument(name, value), "."), argument=name, place=place)


def match_name(name: str, names: Iterable[str]) -> str | None:
    """``name`` among ``names``: itself, or else the only one that differs from it in letter case."""
    name, names = tidy(str(name)), list(names)
    if name in names:
        return name
    alike = [other for other in names if other.casefold() in (name.casefold(), name.casefold().lstrip("#"))]
    return alike[0] if len(alike) == 1 else None


def tidy(words: str) -> str:
    """Text without padding, and with each accent in one spelling."""
    return unicodedata.normalize("NFC", words).strip().strip("\0\ufeff\u200b").strip()


def as_text(value: Any) -> str:
    """A stored value as a person would type it: 12 for 12.0, a date without midnight, nothing for a null."""
    if isinstance(value, str | bytes):
        return tidy(value if isinstance(value, str) else value.decode(errors="replace"))
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float | np.floating) and float(value).is_integer() and abs(float(value)) < 2**53:
        return str(int(value))
    return str(value).removesuffix(" 00:00:00")


def as_cell(value: Any) -> str:
    """`as_text`, which for a stored number is marked as such, so that its decimal mark is not in doubt."""
    words = as_text(value)
    is_stored = words and isinstance(value, int | float | Decimal) and not isinstance(value, bool)
    return Stored(words) if is_stored else words
