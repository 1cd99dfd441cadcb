"""What to tell the user about the columns of a file, by its lines and in terms of the reader's arguments.

`offkilter.columns` has decided what each column is. These functions only report or refuse.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from offkilter.columns import Column, TypedTable, Unreadable, numerals
from offkilter.columns.roles import NOT_MEASUREMENTS
from offkilter.columns.schema import SHOWN_LETTERS
from offkilter.columns.screen import fill_codes
from offkilter.core.errors import InputError
from offkilter.core.wording import Notice, argument, label, labels, notice, text
from offkilter.io.sheet import SAMPLE_ROWS, UNCALCULATED, Dialect, Sheet, guess

#: A header, with its titles, hardly takes more rows than these.
_HEADING_ROWS = 10
_OTHER_MARK = {".": ",", ",": "."}
_UNITS = {"%": "as shares, so 50% is 0.5", "seconds": "as durations in seconds"}


class Hint(Notice):
    """A note on a likely error in a column. A finding of the scanner on that column replaces it."""

    @classmethod
    def of(cls, said: str) -> "Hint":
        """The same notice as a hint."""
        made = cls(said)
        vars(made).update(vars(said))
        return made


def refuse_uncalculated(sheet: Sheet, names: Sequence[str]) -> None:
    """Refuse a formula whose result a workbook does not store."""
    for name in names if sheet.unit == "row" else ():
        if sheet.is_text(name) and (found := sheet.cells[name].to_numpy() == UNCALCULATED).any():
            position = int(found.argmax())
            raise InputError(
                f"Column {label(name)} has a formula on {sheet.place(position)} whose result is not stored.",
                "Open the workbook in a spreadsheet program, recalculate and save it; or pass "
                + argument("exclude", [name])
                + ".",
                place=sheet.where(position, name),
            )


def report_unreadable(sheet: Sheet, typed: TypedTable, lenient: bool) -> None:
    """Refuse the first cell that is no number in a column of numbers or, if ``lenient``, note each column's.

    A further header row is always refused, since only the user can settle it.
    """
    for name, cells in typed.unreadable_by_column().items():
        column = typed.schema[name]
        limits = [cell for cell in cells if column.role == "number" and numerals.is_censored(cell.text)]
        first, *others = limits or cells
        found = f"Column {label(name)} holds {column.role}s, but {sheet.place(first.position)} has "
        found += label(first.text[:SHOWN_LETTERS]) + (f" (and {len(others):,} more)" if others else "")
        if column.role == "number" and (not lenient or _may_be_heading(sheet, first.position)):
            cause, remedy, flag = _diagnosis(sheet, column, first)
            raise InputError(found + cause, remedy, argument=flag, place=sheet.where(first.position, name))
        place = sheet.where(first.position, name)
        if limits:
            done = f"{found}, which is beyond a detection limit, and is read as missing."
            sheet.notes.append(notice(done, "To test such values, replace them by numbers.", place=place))
        elif lenient:
            done = f"{found}, which is read as missing."
            sheet.notes.append(Hint.of(guess(done, "the column holds codes", "categorical", [name], **place)))


def _may_be_heading(sheet: Sheet, position: int) -> bool:
    """Whether a record is all words, and stands near the top."""
    cells = list(map(str, sheet.cells.iloc[position]))
    return (
        position < _HEADING_ROWS
        and len(cells) > 1
        and all(re.search(r"[^\W\d]", c) and not numerals.is_number(c) for c in cells)
    )


def _diagnosis(sheet: Sheet, column: Column, cell: Unreadable) -> tuple[str, str, str | None]:
    """Why a cell is no number, the remedy, and the argument at fault."""
    name, word, other = cell.column, cell.text[:SHOWN_LETTERS], _OTHER_MARK[column.decimal]
    as_codes, left_out = argument("categorical", [name]), argument("exclude", [name])
    if numerals.is_censored(word):
        remedy = text("Replace such values, as by half a lower limit; or pass ", argument("na", [word]))
        remedy += text(" to treat them as missing, ", as_codes, " or ", left_out, ".")
        return ", which marks a value beyond a detection limit.", remedy, None
    if numerals.is_quantity(word) and numerals.split_unit(word)[1] != column.unit:
        cause = ", and the others " + (f"are in {label(column.unit)}." if column.unit else "have no unit.")
        return cause, text("Write all in one unit, or pass ", as_codes, " or ", left_out, "."), None
    if numerals.is_quantity(word):
        remedy = text("Write all numbers one way, or pass ", argument("decimal", other), ".")
        return f", which is no number when the decimal mark is {label(column.decimal)}.", remedy, "decimal"
    cells, remedy = sheet.cells[name], text()
    if _may_be_heading(sheet, cell.position):
        remedy = f"If that {sheet.unit} holds the column names, pass " + argument("header_row", int(cell.row))
        remedy += "; if it describes them, " + argument("header_rows", cell.position + 2) + ". "
    elif name == sheet.cells.columns[0] and cells.is_unique and all(map(str.isalnum, map(str, cells))):
        remedy = text("If the column holds ids, pass ", argument("id", name), ". ")
    remedy += text("Correct the value, or pass ", argument("na", [word]), " if it marks a missing value, ")
    return ".", text(remedy, as_codes, " if the column holds codes, or ", left_out, "."), None


def report_decimal_marks(sheet: Sheet, typed: TypedTable, dialect: Dialect) -> None:
    """Refuse a number such as 1,234 that nothing in the file settles, and note one that is in some doubt."""
    columns = {name: column for name, column in typed.schema.items() if column.role == "number"}
    for name, column in columns.items() if dialect.decimal else ():
        if column.decimal != dialect.decimal and not column.ambiguous:
            done = f"Column {label(name)} can only be read with {label(column.decimal)} as its decimal mark."
            sheet.notes.append(notice(done, argument="decimal", place={"column": name}))
    if dialect.decimal or not any(column.ambiguous for column in columns.values()):
        return
    shown = sheet.shown_marks(columns)
    for name, column in columns.items():
        if (cell := column.ambiguous) is None:
            continue
        sign, cells = "." if "." in cell else ",", sheet.labels(name)
        signed = np.array([sign in other for other in cells])
        is_plain = not _fits_as_thousands(numerals.parse_numbers(cells, sign, column.unit), signed)
        is_customary = sign in sheet.customary and (sign == "," or (is_plain and "," not in "".join(cells)))
        if len(shown) > 1 or not (shown or is_customary):
            position = int(signed.argmax())
            problem = f"{label(cells[position])} in column {label(name)}, {sheet.place(position)}, may have "
            marks = text(argument("decimal", "."), " or ", argument("decimal", ","))
            remedy, place = text("Name the decimal mark: ", marks, "."), sheet.where(position, name)
            raise InputError(problem + "decimals or thousands.", remedy, argument="decimal", place=place)
        is_usual = sign == "." and 2 * signed.sum() > typed.frame[name].count()
        if not (is_plain and (shown == {sign} if shown else is_usual)):
            sheet.notes.append(_mark_note(name, column, cell))


def fitted_mark_notes(sheet: Sheet, columns: dict[str, Column]) -> Iterator[str]:
    """In new rows that show no decimal mark, the numbers such as 1,234 that the fitted one has settled."""
    for name in filter(sheet.is_text, columns):
        cell, mark = numerals.decimal_mark(sheet.cells[name].iloc[:SAMPLE_ROWS])[1], columns[name].decimal
        if cell and not (mark in cell and (mark == "," or mark in sheet.customary)):
            yield _mark_note(name, columns[name], cell)


def _mark_note(name: str, column: Column, cell: str) -> str:
    other = _OTHER_MARK[column.decimal]
    taken, rejected = (
        numerals.parse_numbers([cell], mark, column.unit)[0] for mark in (column.decimal, other)
    )
    done = f"{label(cell)} in column {label(name)} is read as {taken:.15g}."
    return guess(done, f"it is {rejected:.15g}", "decimal", other, column=name)


def _fits_as_thousands(values: np.ndarray, signed: np.ndarray) -> bool:
    """Whether the ``signed`` values, such as 1.012, fit the column's whole numbers better as thousands."""
    sizes = np.abs(values)
    small, whole = sizes[signed & (sizes > 0)], sizes[~signed & (sizes > 0)]
    if len(whole) == 0 or len(small) == 0:
        return False
    # As thousands they lie above every whole number; as decimals, among them.
    return bool(np.median(whole) > min(np.sqrt(1000) * np.median(small), small.max()) and whole.max() >= 100)


def role_notes(sheet: Sheet, columns: dict[str, Column]) -> Iterator[str]:
    """Which columns of digits are not taken for measurements."""
    found: dict[str, list[str]] = defaultdict(list)
    for name, column in columns.items():
        if column.step not in NOT_MEASUREMENTS:
            continue
        words = [level for level in column.levels if not numerals.is_quantity(str(level))]
        if words and not numerals.MISSING_WORDS.issuperset(words):
            cells = sheet.labels(name)
            at = np.flatnonzero(np.isin(cells, words))
            done = f"Column {label(name)} holds numbers, but {sheet.place(at[0])} has {label(cells[at[0]])}"
            done += f" (and {len(at) - 1:,} more)" * (len(at) > 1) + ", so it is read as labels."
            doubt = f"{label(cells[at[0]])} marks a missing value"
            yield guess(done, doubt, "na", [cells[at[0]]], **sheet.where(at[0], name))
        elif not any(numerals.split_unit(str(level))[1] for level in column.levels):
            found[NOT_MEASUREMENTS[column.step]].append(name)
    for what, names in found.items():
        done = f"Took {labels(names)} for {what}, not for measurements."
        yield guess(done, "that is wrong", "numeric", names[:1], column=names[0])


def number_notes(sheet: Sheet, typed: TypedTable, dialect: Dialect) -> Iterator[str]:
    """The units that were taken off, the dashes that were read as missing, and codes such as -999."""
    units: dict[str, list[str]] = defaultdict(list)
    dashes: dict[str, frozenset[str]] = {}
    codes: dict[str, list[str]] = defaultdict(list)
    for name in filter(typed.frame.__contains__, typed.schema.used("number")):
        values = typed.frame[name].to_numpy()
        if unit := typed.schema[name].unit:
            units[unit].append(name)
        empty = sheet.cells[name].to_numpy()[np.isnan(values)] if sheet.is_text(name) else ()
        if signs := numerals.DASHES.difference(dialect.na).intersection(empty):
            dashes[name] = signs
        for code in fill_codes(values):
            codes[f"{code:.10g}"].append(name)
    for unit, names in units.items():
        how = _UNITS.get(unit, f"as numbers, without the unit {label(unit)}")
        yield guess(
            f"Read {labels(names)} {how}.", "they are labels", "categorical", names[:1], column=names[0]
        )
    if dashes:
        done = f"Read {labels(sorted(frozenset().union(*dashes.values())))} as missing in {labels(dashes)}."
        yield notice(done, "If it means zero, write 0.", place={"column": next(iter(dashes))})
    for word, names in codes.items():
        done = f"{word} is taken as a value in {labels(names)}, far from the others."
        yield Hint.of(guess(done, "it marks a missing value", "na", [word], column=names[0]))


def level_notes(name: str, column: pd.Series, is_first: bool) -> Iterator[str]:
    """Levels that may mean missing, that are all censored, or that stand once above their group."""
    levels, place = list(column.cat.categories), {"column": name}
    for level in levels:
        if level in numerals.MISSING_WORDS and level.lower() != "none":
            yield guess(
                f"{label(level)} is a level of {label(name)}.", "it means missing", "na", [level], **place
            )
    if levels and all(map(numerals.is_censored, levels)):
        done = f"Every value of {label(name)} lies beyond a detection limit, so it is not read as numbers."
        yield notice(done, place=place)
    if is_first and 1 < len(levels) == column.count() < len(column) / 2:
        done = f"Column {label(name)} names each level once, and the empty cells are read as missing."
        remedy = "If they belong to the level above, as under a merged cell, fill them down."
        yield notice(done, remedy, place=place)
