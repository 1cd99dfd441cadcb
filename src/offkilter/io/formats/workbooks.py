"""Read a sheet of a workbook as rows of text: xlsx through openpyxl, xls and ods through calamine."""

import posixpath
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from offkilter.columns.numerals import Stored
from offkilter.core.wording import label, notice
from offkilter.io.extras import require
from offkilter.io.formats.sources import check_unpacked_size, raw_bytes
from offkilter.io.sheet import (
    UNCALCULATED,
    Grid,
    Row,
    as_cell,
    cell_at,
    check_size,
    choose,
    file_error,
    filled,
)

#: A merged cell: its first and last row and its first column, counted from 0.
Merge = tuple[int, int, int]

#: Memory for each byte of a workbook's XML and of an xls file, and for each cell of the used range.
_XML_EXPANSION, _XLS_EXPANSION, _CELL_BYTES = 8, 40, 250
#: Rows that show whether a sheet holds a table.
_PREVIEW_ROWS = 60
_FORMULA = re.compile(rb'<c r="([A-Z]+\d+)"([^>]*)><f(?: [^>]*)?(?:/>|(?<!/)>[^<]*</f>)(?:<v>([^<]*)</v>)?')
_MERGE = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+):([A-Z]+\d+)"')
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def read_xlsx(path: Path, wanted: str | None) -> Grid:
    """The sheet that is ``wanted``, or else the only one with a table."""
    openpyxl = require("openpyxl", f"Reading {path.name}")
    if not zipfile.is_zipfile(path):
        if _ENCRYPTED in raw_bytes(path):
            raise file_error(path, f"{path.name} is protected by a password.", "Save a copy without one.")
        return read_other_workbook(path, wanted)
    check_unpacked_size(path, _XML_EXPANSION)
    with warnings.catch_warnings(), path.open("rb") as stream, zipfile.ZipFile(path) as archive:
        warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        if not book.worksheets:  # As in Strict Open XML.
            return read_other_workbook(path, wanted)

        def rows_of(name: str, most: int | None) -> list[Row]:
            book[name].reset_dimensions()
            return [_trimmed(map(_xlsx_text, cells)) for cells in book[name].iter_rows(max_row=most)]

        names = [page.title for page in book.worksheets if wanted or page.sheet_state == "visible"]
        chosen = _choose_sheet(names, wanted, rows_of, path.name)
        rows, xml = rows_of(chosen, None), _sheet_xml(archive, chosen)

    def place(cell: bytes) -> tuple[int, int]:
        row, column = openpyxl.utils.cell.coordinate_to_tuple(cell.decode())
        return row - 1, column - 1

    for cell in _uncalculated(xml, bool(book.calculation and book.calculation.fullCalcOnLoad)):
        _put(rows, *place(cell), UNCALCULATED)
    merges = [(place(first)[0], place(last)[0], place(first)[1]) for first, last in _MERGE.findall(xml)]
    return _grid(path.name, rows, merges, chosen if len(book.worksheets) > 1 else None)


def _sheet_xml(archive: zipfile.ZipFile, title: str) -> bytes:
    """A sheet as it is stored, which alone shows its merged cells and formulas to a streaming reader."""

    def related(part: str, key: str, ending: str) -> str:
        folder, name = posixpath.split(part)
        links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
        target = next(link.attrib["Target"] for link in links if ("/" + link.attrib[key]).endswith(ending))
        return posixpath.normpath(posixpath.join(folder, target)).lstrip("/")

    book = related("", "Type", "/officeDocument")
    sheets = ElementTree.fromstring(archive.read(book)).iterfind("{*}sheets/{*}sheet")
    attributes = next(sheet.attrib for sheet in sheets if sheet.get("name") == title)
    link = next(value for key, value in attributes.items() if key.endswith("}id"))
    return archive.read(related(book, "Id", f"/{link}"))


def _uncalculated(xml: bytes, asks_for_calculation: bool) -> list[bytes]:
    """Programs that write formulas without working them out store no result, or zero for all."""
    formulas = _FORMULA.findall(xml)
    are_zero = asks_for_calculation and all(value == b"0" for _, _, value in formulas)
    return [cell for cell, kind, value in formulas if are_zero or not (value or b't="str"' in kind)]


def _xlsx_text(cell: Any) -> str:
    """A number that is shown with leading zeros is a code, and so plain text."""
    words = as_cell(cell.value)
    if "_x005F_" in words:  # An escaped underscore.
        return words.replace("_x005F_", "_")
    is_padded = isinstance(words, Stored) and set(cell.number_format or "") == {"0"}
    return (
        words.zfill(len(cell.number_format)) if is_padded and len(words) < len(cell.number_format) else words
    )


def read_other_workbook(path: Path, wanted: str | None) -> Grid:
    """The same for an xls, xlsb or ods file."""
    calamine = require("python_calamine", f"Reading {path.name}")
    if zipfile.is_zipfile(path):
        check_unpacked_size(path, _XML_EXPANSION)
    else:
        check_size(_XLS_EXPANSION * path.stat().st_size, path.name)
    with path.open("rb") as stream:
        book = calamine.CalamineWorkbook.from_filelike(stream)

    def rows_of(name: str, most: int | None) -> list[Row]:
        page = book.get_sheet_by_name(name)
        check_size(_CELL_BYTES * page.total_height * page.total_width, path.name)
        return [_trimmed(map(as_cell, row)) for row in page.to_python(skip_empty_area=False, nrows=most)]

    visible = calamine.SheetVisibleEnum.Visible
    pages = [page for page in book.sheets_metadata if page.typ == calamine.SheetTypeEnum.WorkSheet]
    names = [page.name for page in pages if wanted or page.visible == visible]
    chosen = _choose_sheet(names, wanted, rows_of, path.name)
    if path.suffix.lower() == ".ods":
        merges = list(_ods_merges(path, chosen))
    else:
        ranges = book.get_sheet_by_name(chosen).merged_cell_ranges or ()
        merges = [(first[0], last[0], first[1]) for first, last in ranges]
    return _grid(path.name, rows_of(chosen, None), merges, chosen if len(book.sheet_names) > 1 else None)


def _ods_merges(path: Path, name: str) -> Iterator[Merge]:
    """Calamine does not report the merged cells of this format."""
    with zipfile.ZipFile(path) as archive:
        xml = archive.read("content.xml")
    if b"number-rows-spanned" not in xml:
        return

    def count(element: Any, what: str) -> int:
        return int(element.get(f"{_ODS_TABLE}number-{what}", 1))

    for table in ElementTree.fromstring(xml).iter(f"{_ODS_TABLE}table"):
        row = 0
        for cells in table.iter(f"{_ODS_TABLE}table-row") if table.get(f"{_ODS_TABLE}name") == name else ():
            column = 0
            for cell in cells:
                if (span := count(cell, "rows-spanned")) > 1:
                    yield row, row + span - 1, column
                column += count(cell, "columns-repeated")
            row += count(cells, "rows-repeated")


def _choose_sheet(
    names: list[str], wanted: str | None, rows_of: Callable[[str, int | None], list[Row]], file: str
) -> str:
    """Pass over empty sheets, and short ones without numbers where another has more."""
    if wanted is None and len(names) > 1:
        pages = {name: rows for name in names if any(rows := rows_of(name, _PREVIEW_ROWS))}
        names = [
            name
            for name, rows in pages.items()
            if sum(filled(row) > 1 for row in rows) > 10
            or sum(isinstance(cell, Stored) for row in rows for cell in row) > 3
        ] or list(pages)
    return choose(names, wanted, "sheet", file)


def _trimmed(cells: Iterable[str]) -> Row:
    row = list(cells)
    while row and not row[-1]:
        row.pop()
    return row


def _put(rows: list[Row], row: int, column: int, cell: str) -> None:
    rows[row] += [""] * (column + 1 - len(rows[row]))
    rows[row][column] = cell


def _grid(name: str, rows: list[Row], merges: list[Merge], page: str | None) -> Grid:
    """The rows that are not empty, with each merged cell's value in all the rows that it spans."""
    notes: list[str] = [] if page is None else [notice(f"Read the sheet {label(page)}.", argument="sheet")]
    spans = [
        (row, column, cell_at(rows[first], column))
        for first, last, column in merges
        for row in range(first + 1, min(last + 1, len(rows)))
        if rows[row] and cell_at(rows[first], column)
    ]
    for span in spans:
        _put(rows, *span)
    if spans:
        first = min(spans)[0]
        done = f"Filled merged cells down, from row {first} on."
        notes.append(notice(done, "If a value is for one row alone, unmerge it.", place={"row": first}))
    lines = [line for line, row in enumerate(rows, 1) if row]
    rows = list(filter(None, rows))
    margin = min((next(j for j, cell in enumerate(row) if cell) for row in rows), default=0)
    width = max(map(len, rows), default=0)
    check_size(24 * width * len(rows), name)
    return Grid(name, [row[margin:] + [""] * (width - len(row)) for row in rows], lines, "row", notes)
