"""Set aside the rows that summarise all other rows, a run of them or a group, found by their arithmetic."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from offkilter.columns.cells import Cells
from offkilter.columns.numerals import commonest_unit, is_quantity, split_unit
from offkilter.core.arrays import Floats
from offkilter.core.wording import label, notice, number
from offkilter.io.layout.agreement import (
    CHANCE,
    ROUNDING,
    SAMPLE,
    SUMMARY_LABEL,
    TOTAL_LABEL,
    Comparison,
    Label,
    Match,
    in_parts,
    last_digit,
    moments,
    order_statistics,
)
from offkilter.io.sheet import Dialect, Sheet, Texts, WrongTotal, guess, is_word

#: A few columns decide whether a row is a summary, so a large table lends only about this many cells.
_MOST_CELLS, _FEWEST_COLUMNS, _MOST_COLUMNS = 200_000, 3, 40
_MOST_LABEL_COLUMNS = 3
_SAMPLE = 40
#: Rows that a note names.
_MOST_NAMED = 6
#: The largest chance of an accident for each of a series of subtotals, and for the whole series.
_LINK_CHANCE, _CHAIN_CHANCE = 0.02, 1e-7
#: The longest block of statistics at an end of a table; pandas' ``describe`` writes eight.
_LONGEST_BLOCK = 10
#: An unlabelled row is a lone subtotal of this many rows at least; shorter runs are summed by true rows too.
_SHORTEST_RUN = 5
#: Above this many rows, labels are not searched, nor is a group followed any further.
_MOST_SEARCHED = 20_000

#: The rows that summarise a run, the match of the first, and the run.
_Link = tuple[list[int], Match, np.ndarray]


def set_summaries_aside(sheet: Sheet, dialect: Dialect) -> None:
    """Remove from ``sheet`` the rows that are statistics of other rows."""
    cells = sheet.cells
    numeric = [name for name in cells if sheet.holds_numbers(name)]
    worded = [name for name in cells if name not in numeric and cells[name].dtype.kind == "O"]
    first = cells.columns[0]
    if sheet.is_text(first) and numeric[1:] and first == numeric[0]:
        ends = np.r_[cells[first].iloc[:_SAMPLE], cells[first].iloc[-_SAMPLE:]]
        if any(is_word(cell) and not is_quantity(cell) for cell in ends) or "" in ends[-2:]:
            worded.insert(0, numeric.pop(0))  # Years or numbered rows, but for the summaries.
    most = int(np.clip(_MOST_CELLS // len(cells), _FEWEST_COLUMNS, _MOST_COLUMNS))
    numeric = numeric[-most:]
    if not numeric:
        return
    values = np.array([_likely_values(sheet, name, dialect) for name in numeric]).T
    values[np.isinf(values)] = np.nan
    labels = [_labels(sheet, name) for name in worded[:_MOST_LABEL_COLUMNS]]
    found = find_summaries(values, labels)
    if found := [row for row in found if not _is_numbered(row, labels)]:
        sheet.notes.append(_note(sheet, found, labels))
        kept = np.delete(np.arange(len(cells)), found)
        sheet.wrong_totals += _wrong_totals(sheet, pd.DataFrame(values, columns=numeric), found, labels)
        sheet.cells = cells.iloc[kept]
        sheet.geometry = None if sheet.geometry is None else sheet.geometry.iloc[kept]
    elif dialect.skip_footer is None and labels and _ends_in_a_total(labels[0]):
        done = f"The last row, {label(labels[0][-1])}, is taken as data."
        sheet.notes.append(guess(done, "it is not", "skip_footer", 1, **{sheet.unit: int(cells.index[-1])}))


def _is_numbered(row: int, labels: list[Texts]) -> bool:
    """Whether a row is one of a series such as Branch A, Branch B. Totals there are an error in the data."""
    if not labels or not all(cells[row] and not SUMMARY_LABEL.fullmatch(cells[row]) for cells in labels):
        return False
    names, own = labels[0][:SAMPLE], labels[0][row]
    shape, *shapes = (re.sub(r"\d+|\b[A-Z]\b", "0", name) for name in (own, *names))
    return is_word(own) and 2 * shapes.count(shape) > len(shapes) and np.sum(labels[0] == own) == 1


def _wrong_totals(
    sheet: Sheet, numbers: pd.DataFrame, found: list[int], labels: list[Texts]
) -> Iterator[WrongTotal]:
    """The rows that sum some columns, and are too large in others to be anything but their sums."""
    data = numbers.drop(index=found)
    sums, digit = data.sum(), data[:SAMPLE].apply(last_digit).min()
    for row in found[-_LONGEST_BLOCK:]:
        stated = numbers.iloc[row]
        tolerance = (
            last_digit(stated.to_numpy()) / 2 + ROUNDING * digit * len(data) ** 0.5 + 1e-9 * sums.abs()
        )
        agrees = (stated - sums).abs() <= tolerance
        wrong = sums[~agrees & (stated.abs() > data.abs().max()) & (sums.abs() > data.abs().max())]
        words = [cells[row] for cells in labels if TOTAL_LABEL.fullmatch(cells[row])]
        if words and len(wrong) and (agrees & (sums != 0)).any():
            due = "; ".join(
                f"{name} sums to {number(total, 9)}, not {number(stated[name], 9)}"
                for name, total in wrong.items()
            )
            message = f"The total on {sheet.place(row)} is wrong: {due}"
            sheet.notes.append(notice(f"{message}.", place=sheet.where(row, wrong.index[0])))
            yield WrongTotal(
                words[0], sheet.cells.iloc[row], {n: (stated[n], wrong[n]) for n in wrong.index}, message
            )


def _ends_in_a_total(labels: Texts) -> bool:
    return bool(SUMMARY_LABEL.fullmatch(labels[-1]) and np.sum(labels == labels[-1]) == 1)


def _labels(sheet: Sheet, name: str) -> Texts:
    return (sheet.cells[name] if sheet.is_text(name) else sheet.ids(name)).values


def _likely_values(sheet: Sheet, name: str, dialect: Dialect) -> Floats:
    """A column's numbers as they are written, without any unit; NaN for whatever is no number."""
    column = sheet.cells[name]
    if not sheet.is_text(name):
        return column.to_numpy(dtype=float, na_value=np.nan)
    if commonest_unit(Counter(column.iloc[:_SAMPLE])):
        column = pd.Series([split_unit(cell)[0] for cell in column], dtype=object)
    cells = Cells(column, dialect.na)
    mark, ambiguous = cells.notation
    is_grouped = "." in (ambiguous or "") and "." not in sheet.customary
    return cells.numbers(mark or dialect.decimal or ("," if is_grouped else "."))


def _note(sheet: Sheet, found: list[int], labels: list[Texts]) -> str:
    lines, named = sheet.cells.index[found], []
    for row, line in zip(found[:_MOST_NAMED], lines, strict=False):
        words = [cells[row] for cells in labels if cells[row]]
        word = next(filter(SUMMARY_LABEL.fullmatch, words), words[0] if words else "")
        named.append(f"{line} ({label(word)})" if word else str(line))
    listed = ", ".join(named) + (f" and {len(found) - len(named):,} more" if len(found) > len(named) else "")
    if len(found) == 1:
        done, doubt = f"{sheet.unit} {listed}, whose numbers are a total or another statistic", "it is data"
    else:
        done, doubt = f"{sheet.unit}s {listed}, whose numbers are totals or other statistics", "they are data"
    return guess(f"Set aside {done} of other rows.", doubt, "skip_footer", 0, **{sheet.unit: int(lines[0])})


def find_summaries(values: Floats, labels: Sequence[Texts]) -> list[int]:
    """The positions of the rows of totals, means and the like, given the columns of numbers and of labels."""
    if len(values) < 3 or _is_symmetric(values):
        return []
    levels: set[tuple[int, str]] = set()
    while True:
        with np.errstate(all="ignore"):
            table, rows = _Search(values, labels, levels), np.arange(len(values))
            found = table.subtotals(rows) or table.subtotals(rows[::-1]) or table.group_totals()
            while more := table.of_all_others(np.delete(rows, found) if found else rows):
                found += more
        if not (further := _levels(labels, found) - levels):
            return sorted(found)
        levels |= further


def _levels(labels: Sequence[Texts], found: list[int]) -> set[tuple[int, str]]:
    """The labels of ``found`` rows that more other rows bear, as "Average" may be a grade and "N" a no.

    The word "total" says nothing either, where it stands in several labels that are each a row's own.
    """
    levels = set()
    for j, cells in enumerate(labels):
        for cell, count in Counter(cells[found]).items():
            n_alike = np.sum(cells == cell)
            if TOTAL_LABEL.fullmatch(cell):
                others = set(np.delete(cells, found)[:SAMPLE]) - {cell}
                n_alike = count + sum(map(bool, map(TOTAL_LABEL.fullmatch, others)))
            if n_alike > 2 * count:
                levels.add((j, cell))
    return levels


def _is_symmetric(values: Floats) -> bool:
    """In a covariance matrix, the row of a sum of variables is the sum of their rows."""
    size = values.shape[1]
    corner = values[-size:]
    return bool(len(values) >= size > 2 and np.allclose(corner, corner.T, atol=0) and corner.any())


def _distances(block: Floats, centre: Floats, scale: Floats) -> Floats:
    """The scaled absolute deviations of each row, summed over the values that it has."""
    return np.concatenate([np.fmax(np.abs(part - centre), 0) @ (1 / scale) for part in in_parts(block)])


class _Search(Comparison):
    """The places in which summaries are looked for."""

    def of_all_others(self, rows: np.ndarray) -> list[int]:
        """The rows that summarise the rest of ``rows``."""
        block = self.values if len(rows) == len(self.values) else self.values[rows]
        sums, best = self.sums_of(block), list[int]()
        for suspects in self._suspects(rows, block):
            n_terms, chosen = len(rows) - len(suspects), rows[suspects].tolist()
            if n_terms < max(2, len(suspects)):
                continue
            statistics = moments(sums - self.sums_of(block[suspects]), self.centre)
            n_telling = sum(self.label(row) == Label.TELLING for row in chosen)
            if n_telling or len(rows) <= SAMPLE:
                statistics += order_statistics(np.delete(block, suspects, axis=0))
            matches = {row: self.match(row, statistics, n_terms) for row in chosen}
            sure = [row for row in chosen if self.is_sure(row, matches[row], row in (rows[0], rows[-1]))]
            strong = {row: m for row, m in matches.items() if m and m.chance < CHANCE[self.label(row)]}
            kinds = {m.kind for row, m in strong.items() if m.kind != "other" and m.n_columns > 1} - {
                "median"
            }
            if sure or len(kinds) > 1 or sum(self.label(row) == Label.TELLING for row in strong) > 1:
                found = [row for row in chosen if row in sure or self._is_companion(row, matches[row])]
                best = max(best, found, key=len)
        return best

    def _is_companion(self, row: int, match: Match | None) -> bool:
        """Whether a row that stands with a summary is one too."""
        label = self.label(row)
        if match is None:
            return label == Label.TELLING
        if match.kind == "other" or match.kind == "median":
            return label >= Label.ODD or match.chance < CHANCE[label]
        return match.chance < (_LINK_CHANCE if label > Label.PLAIN else CHANCE[Label.FREE])

    def _suspects(self, rows: np.ndarray, block: Floats) -> Iterator[list[int]]:
        """Sets of positions in ``rows`` that may hold all the summaries."""
        n = len(rows)
        for size in range(1, min(_LONGEST_BLOCK, n // 2) + 1):
            yield list(range(n - size, n))
            yield list(range(size))
        scale = np.where(self.spread > 0, self.spread, np.inf)
        distances = _distances(block, self.centre, scale)
        if n > _MOST_SEARCHED:
            yield [int(distances.argmax())]
            return
        far = np.argsort(-distances)[:3].tolist()
        for size in range(len(far) + 1):
            for others in combinations(far, size):
                mean = self.statistics(np.delete(rows, others), False)[1][1]
                nearest = int(_distances(block, mean, scale).argmin())
                yield from (list(chosen) for chosen in (others, {*others, nearest}) if chosen)
        for least in (Label.TELLING, Label.ODD) if self.labels and n <= 4 * SAMPLE else ():
            odd = [i for i, row in enumerate(rows.tolist()) if self.label(row) >= least]
            if 0 < len(odd) <= _LONGEST_BLOCK:
                yield odd

    def subtotals(self, rows: np.ndarray) -> list[int]:
        """The rows that summarise the run of ``rows`` before them, and the totals of those."""
        links: list[_Link] = []
        start, totals = 0, np.zeros((1, self.values.shape[1]))
        while link := self._next_link(rows[start:]):
            size, match = link
            while links and (whole := self._across(rows[start : start + size + 1], match, links[-1])):
                found, _, run = links.pop()
                taken = len(found) + len(run)
                start, size, match, totals = start - taken, size + taken, whole, totals[:-1]
            statistics, stop = self.statistics(rows[start : start + size]), start + size + 1
            totals = np.vstack([totals, totals[-1] + np.nan_to_num(statistics[0][1])])
            while stop < len(rows):
                wider = [("sum", totals[-1] - total) for total in (totals[0], *totals[-SAMPLE // 10 : -2])]
                after = self.match(rows[stop], statistics, size) or self.match(rows[stop], wider, stop)
                if after is None or not self._is_companion(rows[stop], after):
                    break
                stop += 1
            links.append((rows[start + size : stop].tolist(), match, rows[start : start + size]))
            start = stop
        is_whole = len(rows) - start <= 2 or all(self.label(found[0]) >= Label.ODD for found, _, _ in links)
        if len(links) < 2 or not is_whole or np.prod([match.chance for _, match, _ in links]) > _CHAIN_CHANCE:
            links = [
                (found, match, run) for found, match, run in links if self._stands_alone(found[0], match, run)
            ]
        return [row for found, _, _ in links for row in found]

    def _across(self, rows: np.ndarray, match: Match, before: _Link) -> Match | None:
        """The match of the last of ``rows`` with the others and the link ``before``, if that is an accident.

        Counters and other small numbers at the top of a run add up by chance, and vanish in its sum.
        """
        found, _, earlier = before
        if match.kind != "sum" or self.label(found[0]) >= Label.ODD:
            return None
        run = np.concatenate([earlier, found, rows[:-1]])
        whole = self.match(rows[-1], self.statistics(run, False)[:1], len(run))
        return whole if whole and whole.n_columns >= match.n_columns else None

    def _stands_alone(self, row: int, match: Match, run: np.ndarray) -> bool:
        """Whether a row is surely the subtotal of ``run``, though no series of subtotals bears it out."""
        if self.label(row) >= Label.ODD:
            return self.is_sure(row, match, False)
        largest = np.fmax.reduce(np.abs(self.values[run])) + self.digit * np.sqrt(len(run))
        n_towering = np.sum(np.abs(self.values[row]) > largest)  # Small counts add up by chance.
        is_sum = match.kind == "sum" and len(run) >= _SHORTEST_RUN and 2 * n_towering >= match.n_columns > 1
        return bool(is_sum) and self.is_sure(row, replace(match, chance=match.chance * len(run)), False)

    def _next_link(self, rows: np.ndarray) -> tuple[int, Match] | None:
        """The length of the first run that the next row sums or averages."""
        tried, leeway = 0, self.spread / 50  # For summaries that are rounded more than the data.
        for window in (SAMPLE // 10, _MOST_SEARCHED):
            block = self.values[rows[:window]]
            sums, counts = np.nancumsum(block, axis=0)[:-1], np.cumsum(np.isfinite(block), axis=0)[:-1]
            near = np.abs(block[1:] - sums) <= self.digit * (0.51 + ROUNDING * np.sqrt(counts)) + leeway
            is_sum = near.any(axis=1)
            near |= np.abs(block[1:] - sums / counts) <= self.digit / 2 + leeway / 4
            is_near = 2 * near.sum(axis=1) >= np.maximum(np.isfinite(block[1:]).sum(axis=1), 1)
            sizes = np.flatnonzero(is_near[tried:]) + tried + 1
            if len(sizes) > _LONGEST_BLOCK and tried:
                # Many rows lie near the mean of a long run, so only sums and labels are followed.
                sizes = np.array(
                    [s for s in sizes[:SAMPLE] if is_sum[s - 1] or self.label(rows[s]) >= Label.ODD]
                )
            for size in sizes[: SAMPLE // 10].tolist():
                label = self.label(rows[size])
                if size > 1 or label >= Label.ODD:
                    match = self.match(rows[size], self.statistics(rows[:size], False)[:2], size)
                    tries = size if match and match.kind == "mean" and label < Label.TELLING else 1
                    if match and match.chance * tries < _LINK_CHANCE * (5 if label >= Label.ODD else 1):
                        return size, Match(match.kind, match.n_columns, match.chance * tries)
            tried = window - 1
        return None

    def group_totals(self) -> list[int]:
        """The rows that sum or average those which share a label, wherever these stand."""
        n, frame = len(self.values), pd.DataFrame(self.values, copy=False)
        for cells in self.labels if n <= _MOST_SEARCHED and self.values.shape[1] > 1 else ():
            codes = pd.factorize(cells)[0]
            sizes = np.bincount(codes)
            if np.sum(sizes > 2) < 2:
                continue
            sums, groups = frame.groupby(codes).sum().to_numpy(), np.flatnonzero(sizes > 1)
            for kind, counts in (("sum", np.ones_like(sizes)), ("mean", sizes)):
                # A group's own total doubles its sum, and its own mean leaves its mean as it is.
                own = sums[codes] / (2 if kind == "sum" else sizes[codes, None])
                is_near = (
                    np.abs(own - self.values) <= self.digit * np.sqrt(sizes[codes, None]) + self.spread / 50
                )
                tried = [(row, codes[row]) for row in np.flatnonzero(is_near.mean(axis=1) > 0.5).tolist()]
                tried = tried if len(tried) <= max(2 * len(groups), _LONGEST_BLOCK) else []
                for row in range(max(0, n - min(len(groups), SAMPLE // 10) - 1), n):
                    differences = np.abs(sums[groups] / counts[groups, None] - self.values[row]) / self.digit
                    tried.append((row, groups[np.nansum(differences, axis=1).argmin()]))
                found = {
                    row: group
                    for row, group in tried
                    if self._is_of(row, kind, np.flatnonzero(codes == group))
                }
                if len(found) > 1 and len(groups) <= 2 * len(found) == 2 * len(set(found.values())):
                    return list(found)
        return []

    def _is_of(self, row: int, kind: str, group: np.ndarray) -> bool:
        others = group[group != row]
        if len(others) < 2 or (kind == "mean" and self.label(row) == Label.PLAIN):
            return False
        match = self.match(
            row, [item for item in self.statistics(others, False) if item[0] == kind], len(others)
        )
        return (
            match is not None and match.n_columns > 1 and match.chance * len(self.values) < CHANCE[Label.ODD]
        )
