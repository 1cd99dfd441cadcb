"""Judge whether a row is a statistic of other rows.

A row is compared with statistics of other rows, to the digits that it is written with. It is set aside if
so close an agreement would hardly come by chance. Its label only sets how strong the evidence must be.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from math import comb

import numpy as np
import pandas as pd

from offkilter.core.arrays import Floats
from offkilter.io.sheet import Texts, is_word, shape_of

_NAMES = {
    "sum": r"((grand|sub)[- ]?)?totals?|sum|(zwischen)?summe|(ins)?gesamt|somme|totale|totaal|suma",
    "mean": r"mean|average|avg|mittelwert|moyenne|promedio",
    "deviation": r"s\.?d\.?|std|std?\.? ?dev|standard deviation",
    "median": r"median",
    "other": r"min(imum)?|max(imum)?|n|count|var(iance)?|se|sem|cv|rsd|range|iqr|q[13]|(25|50|75)%",
}
SUMMARY_LABEL = re.compile(rf"(.*\W)?({_NAMES['sum']}|{_NAMES['mean']})(\W.*)?", re.I)
_NAMED = {
    kind: re.compile(rf"(.*\W)?({names})(\W.*)?" if kind != "other" else rf"({names})\W*", re.I)
    for kind, names in _NAMES.items()
}
TOTAL_LABEL = _NAMED["sum"]


class Label(IntEnum):
    """How a row's labels compare with the others'."""

    PLAIN = 0  # Numbered or repeated like them, or there are none.
    FREE = 1  # One name among many.
    ODD = 2  # Blank, or out of their pattern.
    TELLING = 3  # Such as "Total".


#: The largest chance of an accidental agreement at which a row is set aside, by its label.
CHANCE = {Label.PLAIN: 1e-5, Label.FREE: 1e-4, Label.ODD: 2e-3, Label.TELLING: 0.05}
#: Rows that show a column's spread, digits and labels.
SAMPLE = 500
#: Rounding m terms moves their sum by under this many last digits times the root of m, 99 times in 100.
ROUNDING = 0.75
#: The most decimals that a number is taken to be rounded to.
_MOST_DECIMALS = 9
#: A longer label is a sentence, in which a word such as "total" names nothing.
_LONGEST_NAME = 60
#: Rows of a few columns that fit the processor's cache.
_PART_ROWS = 2**14


@dataclass(frozen=True)
class Match:
    """The statistic that a row equals, in how many columns, and the chance of that in a row of data."""

    kind: str
    n_columns: int
    chance: float


def last_digit(values: Floats) -> Floats:
    """The place of each number's last digit, such as 0.01; at most 1."""
    places = np.full(values.shape, 10.0**-_MOST_DECIMALS)
    for decimals in range(_MOST_DECIMALS, -1, -1):
        places[np.abs(np.round(values, decimals) - values) <= 1e-14 * np.abs(values)] = 10.0**-decimals
    return np.where(np.isnan(values), np.nan, places)


def in_parts(block: Floats) -> Iterator[Floats]:
    """Some rows at a time, so that work on a long table needs no copies of it."""
    return (block[start : start + _PART_ROWS] for start in range(0, len(block), _PART_ROWS))


def moments(sums: Floats, centre: Floats) -> list[tuple[str, Floats]]:
    """Statistics from the count, the sum and the sum of squares of the deviations from ``centre``."""
    count, total, squares = sums
    scatter = squares - total**2 / count
    varies = np.where(scatter > 1e-12 * squares, 1.0, np.nan)  # The mean of copies is a copy.
    return [
        ("sum", total + count * centre),
        ("mean", varies * (centre + total / count)),
        ("deviation", varies * np.sqrt(scatter / (count - 1))),
        ("deviation", varies * np.sqrt(scatter / count)),
    ]


def order_statistics(block: Floats) -> list[tuple[str, Floats]]:
    ordered, count = np.sort(block, axis=0), np.isfinite(block).sum(axis=0)
    at = np.outer([0.5, 0, 0.25, 0.75, 1], np.maximum(count - 1, 0))
    low, high = (np.take_along_axis(ordered, ends.astype(int), 0) for ends in (np.floor(at), np.ceil(at)))
    median, *others = low + (at % 1) * (high - low)
    variance = np.nansum((block - np.nansum(block, 0) / count) ** 2, 0) / (count - 1)
    others += [count.astype(float), variance, np.sqrt(variance / count)]
    return [("median", np.where(others[0] < others[3], median, np.nan)), *(("other", row) for row in others)]


class Comparison:
    """The numbers and labels of a table, with the spread, digits and pattern that its rows share.

    ``levels`` holds the labels, each with its column, that are known to be those of ordinary rows.
    """

    def __init__(self, values: Floats, labels: Sequence[Texts], levels: Collection[tuple[int, str]]) -> None:
        self.values, self.labels, self.levels = values, labels, levels
        step = len(values) // SAMPLE + 1
        self.sample, self.shown = values[::step], [Counter(cells[::step].tolist()) for cells in labels]
        self.shapes = [Counter(map(shape_of, cells[::step].tolist())) for cells in labels]
        frame, self.n_sampled = pd.DataFrame(self.sample), np.maximum(np.isfinite(self.sample).sum(axis=0), 1)
        low, self.centre, high = np.nan_to_num(frame.quantile([0.25, 0.5, 0.75]).to_numpy())
        self.spread = 2 * (high - low)  # One over the density at the middle of a normal distribution.
        self.digit = pd.DataFrame(last_digit(self.sample)).quantile(0.3, interpolation="lower").to_numpy()
        deviations = np.nan_to_num(self.sample - self.centre, posinf=0, neginf=0)
        scaled = deviations / np.maximum(np.abs(deviations).max(axis=0), np.finfo(float).tiny)
        self.rank = max(1, int(np.linalg.matrix_rank(scaled, tol=1e-9)))
        self.label, self.digits_of = cache(self._label), cache(lambda row: last_digit(self.values[row]))

    def _label(self, row: int) -> Label:
        if self._named(row):
            return Label.TELLING
        verdicts = []
        for j, (cells, shown, shapes) in enumerate(zip(self.labels, self.shown, self.shapes, strict=True)):
            cell, (usual, count) = cells[row], shapes.most_common(1)[0]
            is_patterned = "0" in usual and 2 * count > shapes.total()
            if (j, cell) in self.levels:
                verdicts.append(Label.PLAIN)
            elif not cell:
                verdicts.append(Label.ODD if j == 0 and 2 * shown[""] < shown.total() else Label.FREE)
            elif is_patterned:
                verdicts.append(Label.PLAIN if shape_of(cell) == usual or not is_word(cell) else Label.ODD)
            else:
                verdicts.append(Label.PLAIN if shown[cell] > 1 else Label.FREE)
        return max(verdicts, default=Label.PLAIN)

    def _named(self, row: int) -> set[str]:
        """The statistics that a row's labels name. In a column numbered like Q1, they name none."""
        cells = [
            cells[row]
            for j, (cells, shapes) in enumerate(zip(self.labels, self.shapes, strict=True))
            if 2 * shapes[shape_of(cells[row])] <= shapes.total()
            and len(cells[row]) < _LONGEST_NAME
            and (j, cells[row]) not in self.levels
        ]
        return {kind for kind, name in _NAMED.items() if any(map(name.fullmatch, cells))}

    def _is_coarser(self, row: int) -> bool:
        """Whether a row is rounded to fewer digits than a row of data would be by chance."""
        return bool(np.nanprod(self.digits_of(row) / self.digit) > 1 / CHANCE[Label.ODD])

    def match(self, row: int, statistics: list[tuple[str, Floats]], n_terms: int) -> Match | None:
        """The statistic that ``row`` most surely equals in most of its columns."""
        value, kinds = self.values[row], [kind for kind, _ in statistics]
        errors = np.abs(np.array([stated for _, stated in statistics]) - value)
        n_filled = np.isfinite(value).sum()
        if not (errors <= 0.5 + ROUNDING * n_terms**0.5 + 1e-9 * np.abs(value)).any():
            return None
        label, own = self.label(row), self.digits_of(row)
        half, coarse = (
            digit * (0.5 + 1e-6) + 1e-12 * np.abs(value) for digit in (np.minimum(own, self.digit), own)
        )
        may_be_coarse = label >= Label.ODD or self._is_coarser(row)
        best = None
        for kind, error in zip(kinds, errors, strict=True):
            slack = n_terms**0.5 if kind == "sum" else n_terms**-0.5 * (label >= Label.ODD)
            is_close = error <= half + ROUNDING * slack * self.digit * (self.spread > 4 * self.digit)
            agrees = is_close | (error <= coarse) & may_be_coarse
            n_agreed = int(agrees.sum())
            is_named = label == Label.TELLING and kind in self._named(row)
            if n_agreed == 0 or (
                2 * n_agreed < n_filled + (n_agreed == 1 or kind != "sum")
                and not (is_named and kind == "sum" and n_terms > 2)
            ):
                continue
            width = np.where(is_close, np.maximum(half, error), coarse)
            ties = ((np.abs(self.sample - value) <= width).sum(axis=0) - 1) / self.n_sampled
            chances = np.maximum(2 * width / np.maximum(self.spread, np.abs(value - self.centre)), ties)
            independent = min(1, self.rank / n_agreed)  # A column that follows from others proves no more.
            chance = float(np.prod(np.minimum(chances[agrees], 1)) ** independent) * comb(n_filled, n_agreed)
            chance *= CHANCE[Label.TELLING] if is_named and 2 * n_agreed >= n_filled and value.any() else 1
            if best is None or (kind == "other", chance) < (best.kind == "other", best.chance):
                best = Match(kind, n_agreed, chance)
        return best

    def statistics(self, rows: np.ndarray, with_order: bool = True) -> list[tuple[str, Floats]]:
        block = self.values[rows]
        return moments(self.sums_of(block), self.centre) + (order_statistics(block) if with_order else [])

    def sums_of(self, block: Floats) -> Floats:
        sums = np.zeros((3, block.shape[1]))
        for part in in_parts(block):
            deviations = part - self.centre
            missing = np.isnan(deviations)
            deviations[missing] = 0
            sums += (
                len(part) - missing.sum(0),
                deviations.sum(0),
                np.einsum("ij,ij->j", deviations, deviations),
            )
        return sums

    def _is_on_a_line(self, row: int) -> bool:
        """The middle row of a steady trend is its mean, and lies half way between its neighbours."""
        before, own, after = self.values[row - 1 : row + 2]
        return bool(np.mean(np.abs(before + after - 2 * own) <= 2 * self.digit) > 0.5)

    def is_sure(self, row: int, match: Match | None, is_placed: bool) -> bool:
        """Whether a match alone sets a row aside. One that ``is_placed`` stands where summaries do."""
        if match is None or match.kind == "other" or match.chance > CHANCE[label := self.label(row)]:
            return False
        if label >= Label.ODD:
            is_named = match.kind in self._named(row)
            is_broad = match.kind == "sum" or match.n_columns > 1 or (is_named and match.kind != "deviation")
            return is_broad and (is_named or match.chance < CHANCE[Label.ODD])  # SD is also a state.
        if match.kind == "sum":
            return match.n_columns > 1 or np.nanmax(np.abs(self.values[row] - self.centre) / self.spread) > 2
        # A true row can lie at the mean, so it takes more than its values to tell.
        if 0 < row < len(self.values) - 1 and self._is_on_a_line(row):
            return False
        is_finer = 2 * np.sum(self.digits_of(row) < self.digit) > match.n_columns
        is_shown = match.n_columns > 1 and match.chance < CHANCE[Label.PLAIN]
        return is_shown and (is_finer or self._is_coarser(row) or (is_placed and label == Label.FREE))
