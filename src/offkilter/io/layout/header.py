"""Find the column names among a file's first rows."""

import re
from collections.abc import Sequence
from statistics import median_high

import numpy as np

from offkilter.columns.numerals import MISSING_WORDS, is_censored, is_number, is_unit, parse_number
from offkilter.core.errors import InputError
from offkilter.core.wording import argument, notice, text
from offkilter.io.sheet import SAMPLE_ROWS, Dialect, Grid, Row, cell_at, filled, guess, is_word, shape_of

#: Rows below a candidate that show what a record looks like.
_NEIGHBOURS = 30
#: The most rows of units, labels and descriptions that are skipped unasked. Survey tools write two.
_MOST_FURTHER_ROWS = 4
_YEAR = re.compile(r"(18|19|20)\d\d")
_ROW_OF_UNITS = re.compile(
    r"\W*(units?|einheit(en)?|unités?|unidad(es)?|labels?|description|types?)\W*", re.I
)
_ROW_OF_LIMITS = re.compile(r"LO[DQR]|MDL|(?i:(lower )?(detection|reporting) limits?|limits? of detection)")


def locate_header(
    grid: Grid, numeric: list[int], dialect: Dialect, expected: Sequence[str]
) -> tuple[Row | None, int]:
    """The column names, if there are any, and the position of the first record."""
    if dialect.header_row == 0 or dialect.header_rows == 0:
        return None, 0
    if dialect.header_row is not None:
        if dialect.header_row not in grid.lines:
            raise InputError(
                f"{grid.name} has nothing on {grid.unit} {dialect.header_row} to name its columns by.",
                text("Give ", argument("header_row"), " another number, or leave it out."),
                argument="header_row",
                place={"file": grid.name, grid.unit: dialect.header_row},
            )
        position = grid.lines.index(dialect.header_row)
        names: Row | None = _uncommented(grid.rows[position], grid.rows[position + 1 :][:_NEIGHBOURS])
        start = position + 1
    else:
        names, position, start = _commented_header(grid, numeric) or _detect_header(
            grid, numeric, expected, dialect.header_rows is None
        )
    if names is None:
        return None, start
    if dialect.header_rows is not None:
        return names, position + dialect.header_rows
    if not names[0] and position and start < len(grid.rows) - 1 and _names_the_index(grid, start):
        names, start = [grid.rows[start][0], *names[1:]], start + 1
    return names, _skip_further_rows(grid, numeric, names, position, start)


def _names_the_index(grid: Grid, position: int) -> bool:
    """Under two tiers of names, pandas gives that of the ids a row of its own."""
    row, following = grid.rows[position : position + 2]
    return (
        filled(row) == 1
        and row[0].replace("_", "").isalpha()
        and filled(following) > 2
        and not following[0].isalpha()
    )


def has_numbers(row: Row, numeric: list[int]) -> bool:
    """Whether ``row`` has numbers in most of the ``numeric`` columns."""
    return 2 * sum(is_number(cell_at(row, j)) for j in numeric) > len(numeric)


def lacks_row_name_heading(header: Row, rows: list[Row]) -> bool:
    """R's write.table heads every column but the row names."""
    sample = rows[:SAMPLE_ROWS]
    is_short = all(len(row) == len(header) + 1 for row in sample) and any(row[-1] for row in sample)
    is_distinct = len({row[0] for row in sample}) == len(sample)
    return is_short and is_distinct and (len(header) > 1 or not all(map(is_word, sample[0])))


def _uncommented(row: Row, below: list[Row]) -> Row:
    """Names without a comment sign that stands before them as a field of its own."""
    is_extra = bool(below) and row[0] in ("#", "##", "%", "//") and len(row) > min(map(len, below))
    return row[1:] if is_extra or (row[0] in ("##", "//") and len(row) > 1) else row


def _commented_header(grid: Grid, numeric: list[int]) -> tuple[Row | None, int, int] | None:
    """Where records follow straight on comments, the last comment that fits them names their columns."""
    head = grid.rows[:SAMPLE_ROWS]
    comments = (
        (row[0].startswith("#") and row[0] not in MISSING_WORDS) or row[0] in ("%", "//") for row in head
    )
    start = next((i for i, is_comment in enumerate(comments) if not is_comment), 0)
    below = head[start:][:_NEIGHBOURS]
    if not start or not numeric or not _is_record(below[0], numeric, below[1:]):
        return None
    if any(len(row) == len(below[0]) and has_numbers(row, numeric) for row in head[1:start]):
        return None  # Ids that begin with the sign.
    for position in reversed(range(start)):
        names = _uncommented(head[position], below)
        is_prose = names[0] == "#" and not all(row[0].isdigit() for row in below)
        is_units = position and _holds_units(names, numeric)
        if (
            len(names) == len(below[0])
            and any(map(str.isalnum, "".join(names)))
            and not (is_prose or is_units)
        ):
            if start > 1 or names != head[0]:
                done = f"The comment on {grid.unit} {grid.lines[position]} is taken as the column names."
                remedy = text("If they are elsewhere, give ", argument("header_row"), ".")
                grid.notes.append(notice(done, remedy, argument="header_row"))
            return [re.sub(r"^#+(?=[^\W\d])", "", names[0]), *names[1:]], position, start
    _note_skipped(grid, start)
    _note_headless(grid, start)
    return None, start, start


def _detect_header(
    grid: Grid, numeric: list[int], expected: Sequence[str], may_have_tiers: bool
) -> tuple[Row | None, int, int]:
    rows = grid.rows
    position = _likeliest_header(grid, numeric, may_have_tiers)
    naming = [i for i, row in enumerate(rows[:50]) if _holds_names(row, expected)]
    if position not in naming and not (position - 1 in naming and _is_tier(grid, position - 1, numeric)):
        naming = [i for i in naming if not has_numbers(rows[i], numeric)]
        position = naming[0] if naming else position
    has_tier = position > 0 and _is_tier(grid, position - 1, numeric)
    below = rows[position + 1 :][:_NEIGHBOURS]
    is_headless = not naming and not has_tier and _is_record(rows[position], numeric, below)
    if is_headless and position and filled(rows[position - 1]) > 1:
        position, is_headless = position - 1, False  # Too few names for the fields, which gets reported.
    if position:
        _note_skipped(grid, position)
    if is_headless:
        _note_headless(grid, position)
        return None, position, position
    if (
        numeric
        and all(is_number(cell_at(rows[position], j)) for j in numeric if j)
        and any(map(is_number, rows[position]))
    ):
        grid.notes.append(
            guess("The first row's numbers are taken as names.", "they are data", "header_row", 0)
        )
    names = _joined_tiers(rows[position - 1], rows[position]) if has_tier else rows[position]
    return names, position, position + 1


def _note_skipped(grid: Grid, position: int) -> None:
    done, first = f"Skipped what stands above {grid.unit} {grid.lines[position]}.", grid.lines[0]
    grid.notes.append(guess(done, f"the column names are on {grid.unit} {first}", "header_row", first))


def _note_headless(grid: Grid, position: int) -> None:
    done, line = "Found no column names, so the columns are V1, V2 and so on.", grid.lines[position]
    grid.notes.append(guess(done, f"{grid.unit} {line} holds names", "header_row", line))


def _holds_names(row: Row, names: Sequence[str]) -> bool:
    cells = {cell.casefold() for cell in row}
    return bool(names) and filled(row) > 1 and all(name.casefold() in cells for name in names)


def _likeliest_header(grid: Grid, numeric: list[int], may_have_tiers: bool) -> int:
    """The first row that spans the table, unless a better row of names follows before any data."""
    head = grid.rows[:SAMPLE_ROWS]
    width = median_high(map(filled, head[len(head) // 2 :]))
    if filled(head[0]) == 1 and width == 2 and len(head) > 1 and lacks_row_name_heading(head[0], head[1:]):
        return 0
    best, *others = (i for i, row in enumerate(head) if 2 * (filled(row) + (not row[0])) > width)
    for position in others:
        row, names = head[position], [cell for cell in head[best] if cell]
        is_apart = grid.lines[position] > grid.lines[position - 1] + 1
        if filled(row) >= width and not numeric:
            is_short = len(names) + (not head[best][0]) + (best == 0 and not is_apart) < width
            return position if is_short else best
        if position == best + 1 and may_have_tiers and _is_tier(grid, best, numeric):
            best = position
            continue
        if filled(row) >= width and has_numbers(row, numeric):
            break
        is_comment = head[best][0].startswith("#") and not row[0].startswith("#")
        is_better = filled(row) > len(names) or len(set(names)) < len(names) or is_apart or is_comment
        words = [is_word(cell_at(row, j)) for j in numeric if j or row[0]]
        is_further = len(names) + 1 >= width and not is_apart and _holds_units(row, numeric)
        if is_better and words and all(words) and not is_further:
            best = position
    return best


def _is_tier(grid: Grid, position: int, numeric: list[int]) -> bool:
    """Whether a row names groups of columns, over a row that names each of them."""
    upper, lower, *below = grid.rows[position:][:_NEIGHBOURS]
    columns = [j for j in numeric if j]
    groups, names = ([cell_at(row, j) for j in columns] for row in (upper, lower))
    is_grouped = "" in groups or len(set(groups)) < len(groups)
    is_title = filled(upper) == 1 and bool(upper[0])
    if not is_grouped or is_title or not any(groups) or grid.lines[position + 1] > grid.lines[position] + 1:
        return False
    if (
        _holds_units(lower, numeric)
        or any(map(is_censored, names))
        or (has_numbers(upper, numeric) and not _are_years(upper, columns))
    ):
        return False
    named = [name for name, group in zip(names, groups, strict=True) if name or not group]
    are_years = _are_years(lower, columns) and not any(_are_years(row, columns) for row in below)
    return len(named) > 1 and (all(map(is_word, named)) or are_years)


def _joined_tiers(upper: Row, lower: Row) -> Row:
    """The lower names; the upper one where there is none, and both where the lower ones repeat."""
    names, group = [], ""
    for j in range(max(len(upper), len(lower))):
        name, group = cell_at(lower, j), cell_at(upper, j) or group
        is_shared = lower.count(name) > 1 and group != name
        names.append((f"{group} {name}".strip() if is_shared else name) if name else cell_at(upper, j))
    return names


def _are_years(row: Row, columns: list[int]) -> bool:
    cells = [cell for j in columns if (cell := cell_at(row, j))]
    return bool(cells) and all(map(_YEAR.fullmatch, cells))


def _is_record(row: Row, numeric: list[int], below: list[Row]) -> bool:
    """Whether a first row is data. Years, evenly spaced numbers and the ids of a matrix are names."""
    if not numeric:
        recurring = sum(any(cell_at(other, j) == cell for other in below) for j, cell in enumerate(row))
        return 2 * recurring > len(row)
    cells = [cell_at(row, j) for j in numeric]
    if any(map(is_word, cells)):
        return False
    if not any(map(is_number, cells)):  # All are missing.
        return _has_labels_like(row, numeric, below)
    ids = [other[0] for other in below]
    is_axis = set(ids) <= set(row[1:]) if not row[0] else row[1 : len(ids) + 1] == ids[: len(row) - 1]
    if is_axis and len(row) > 3 and len(set(ids)) == len(ids) > 2:
        return False
    if _has_labels_like(row, numeric, below):
        return True
    is_titled = row[0].replace(" ", "").isalpha() and len(ids) > 2 and all(re.search(r"\d", i) for i in ids)
    if is_titled and _runs_one_way(row, numeric):
        return False
    for are_names in (_are_years, _counts_on):
        if are_names(row, numeric) and (len(numeric) > 1 or is_titled):
            return any(are_names(other, numeric) for other in below)
    return True


def _steps(row: Row, numeric: list[int]) -> np.ndarray:
    cells = [cell.replace(",", ".") for j in numeric if (cell := cell_at(row, j))]
    return np.diff(np.array([parse_number(cell, ".") for cell in cells], dtype=float))


def _runs_one_way(row: Row, numeric: list[int]) -> bool:
    steps = _steps(row, numeric)
    return len(steps) > 0 and bool((steps > 0).all() or (steps < 0).all())


def _counts_on(row: Row, numeric: list[int]) -> bool:
    steps = _steps(row, numeric)
    if not _runs_one_way(row, numeric) or not np.isfinite(steps).all():
        return False
    is_even = np.allclose(steps, steps[0], rtol=1e-9, atol=0)
    return bool(is_even and (steps[0] == 1 or len(steps) > (1 if steps[0] > 0 else 2)))


def _has_labels_like(row: Row, numeric: list[int], below: list[Row]) -> bool:
    """Whether a label of ``row`` is numbered like those below, or is one of them."""
    for j, cell in enumerate(row):
        if j not in numeric and is_word(cell):
            others = [cell_at(other, j) for other in below]
            if cell in others or ("0" in shape_of(cell) and shape_of(cell) in map(shape_of, others)):
                return True
    return False


def _holds_units(row: Row, numeric: list[int]) -> bool:
    words = [cell for j in numeric if is_word(cell := cell_at(row, j))]
    return bool(_ROW_OF_UNITS.fullmatch(row[0])) or 2 * sum(map(is_unit, words)) > len(words)


def _skip_further_rows(grid: Grid, numeric: list[int], names: Row, position: int, start: int) -> int:
    stop = start
    while stop < min(len(grid.rows) - 1, start + _MOST_FURTHER_ROWS):
        below = [row for row in grid.rows[stop + 1 :][:_NEIGHBOURS] if has_numbers(row, numeric)]
        if not (
            _describes_columns(grid.rows[stop], numeric, names, below) or _is_tagged(grid.rows[stop:][:2])
        ):
            break
        stop += 1
    if stop > start:
        first, last = grid.lines[start], grid.lines[stop - 1]
        span = f" {first}, which holds" if first == last else f"s {first} to {last}, which hold"
        done = f"Skipped {grid.unit}{span} units or labels, not data."
        grid.notes.append(guess(done, "the data begin there", "header_rows", start - position))
    return stop


def _is_tagged(rows: list[Row]) -> bool:
    """Survey tools end their header with a row of JSON tags, even over columns of words."""
    return any(all(cell.startswith('{"ImportId"') for cell in row) for row in rows)


def _describes_columns(row: Row, numeric: list[int], names: Row, below: list[Row]) -> bool:
    """Units and labels stand over numbers; a row with an id or a category like those below is data."""
    cells = [cell_at(row, j) for j in numeric]
    words = [cell for cell in cells if is_word(cell)]
    if below and _ROW_OF_LIMITS.fullmatch(row[0]) and not _has_labels_like(row, numeric, below):
        return True
    if not below or any(map(is_number, cells)) or any(map(is_censored, words)):
        return False
    if any(re.match(r"\W*\d+[.,]\d", word) for word in words) or _has_labels_like(row, numeric, below):
        return False
    others = [cell for j, cell in enumerate(row) if j not in numeric]
    if words and (_holds_units(row, numeric) or any(word[0] in "([$€£%" for word in words)):
        return True
    if all(cell in ("", "-") for cell in others):
        return len(words) > 1 or (len(row) > 1 and set(cells) - {""} == {"-"})
    echoes = any(_letters(cell) == _letters(name) != "" for cell, name in zip(row, names, strict=False))
    return len(words) == len(cells) > 0 and (echoes or len(set(words)) == len(words) > 1)


def _letters(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell).casefold()
