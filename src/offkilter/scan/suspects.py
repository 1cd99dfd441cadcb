"""The cells to blame in flagged rows, each beside what was expected of it, in the user's units."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from offkilter.core.arrays import Floats, Indices
from offkilter.core.progress import announce
from offkilter.scan.cellwise.blame import find_swaps
from offkilter.scan.cellwise.view import CUTOFF, RANGE
from offkilter.scan.encoding import MISSING, Category, Number
from offkilter.scan.score import Scorer
from offkilter.scan.table import EncodedTable, Neighbour

#: Slips of the decimal point or of a metric prefix.
_FACTORS = (10.0, 100.0, 1000.0, 0.1, 0.01, 0.001)
#: A slip is suggested if it brings the value within this factor of the expected one, from beyond its square.
_FAR_FACTOR = 2.0
#: A reason names this many of the columns that led to the expectation.
_MOST_GIVEN = 2
#: The likeliest levels are named until they have this chance together, but no more than `_MOST_LEVELS`.
_LIKELY, _MOST_LEVELS = 0.8, 3
#: For a row that is odd as a whole: the most columns named, and the least share of the first that they have.
_MOST_NAMED, _LEAST_OF_FIRST = 3, 0.25
#: The range of the most similar rows leaves out this share of them at each end.
_NEIGHBOURS_TAIL = 0.1


@dataclass
class Suspect:
    """A cell to blame.

    Attributes
    ----------
    position : int
        Its row's.
    expected, low, high
        For a category, ``expected`` is the first of the likeliest ``levels``, and there is no range.
    whole : bool
        Whether the row is odd as a whole. The expectation is then what the most similar rows have.
    given : dict
        The cells of the row that did most to set the expectation, or the column's neighbours in time.
    factor : float or None
        What the value would have to be multiplied by to fit.
    swap : label or None
        The column with which it would fit if they were exchanged.
    rare : bool
        Whether it is a level that hardly any fitted row has.
    notations : dict or None
        The columns whose numbers are written as "%" or as a "year".
    """

    position: int
    column: Any
    observed: Any
    whole: bool
    expected: Any = np.nan
    low: Any = np.nan
    high: Any = np.nan
    levels: list[Any] = field(default_factory=list)
    given: dict[Any, Any] = field(default_factory=dict)
    factor: float | None = None
    swap: Any = None
    rare: bool = False
    notations: dict[Any, str] | None = field(default=None, repr=False)


def find_suspects(
    scorer: Scorer, frame: pd.DataFrame, positions: Indices, notations: dict[Any, str]
) -> list[list[Suspect]]:
    """For each of the rows at ``positions``, its suspects, the most blamed first."""
    found: list[list[Suspect]] = []
    for batch in scorer.batches(len(positions)):
        announce("wording the reasons", batch.start / len(positions))
        found += _Batch(scorer, frame.iloc[positions[batch]], positions[batch]).suspects()
    for suspect in chain.from_iterable(found):
        suspect.notations = notations
    return found


class _Batch:
    """Some flagged rows. Within it, ``i`` is a row and ``j`` a column of the scorer."""

    def __init__(self, scorer: Scorer, frame: pd.DataFrame, positions: Indices) -> None:
        self.scorer, self.columns, self.positions = scorer, scorer.columns, positions
        self.rows = EncodedTable.of(frame, self.columns)
        self.values = {name: column.to_numpy(dtype=object) for name, column in frame.items()}
        self.blame = blame = scorer.blame(self.rows)
        leading = np.where(blame.whole, -1, blame.shares.argmax(axis=1))
        partners = find_swaps(scorer.cells, frame, leading)
        self.swaps: dict[tuple[int, int], int] = {}
        for i in np.flatnonzero(partners >= 0).tolist():
            j, k = int(leading[i]), int(partners[i])
            blame.suspects[i] = np.isin(np.arange(len(self.columns)), [j, k])
            self.swaps[i, j], self.swaps[i, k] = k, j

    def suspects(self) -> list[list[Suspect]]:
        found: list[list[tuple[float, int, Suspect]]] = [[] for _ in self.positions]
        for i, j, suspect in chain(self._wrong_cells(), self._odd_rows()):
            found[i].append((-self.blame.shares[i, j], j, suspect))
        return [[suspect for *_, suspect in sorted(row)] for row in found]

    def _suspects(self, at: Indices, j: int, whole: bool) -> list[Suspect]:
        name = self.columns[j].name
        cells = zip(self.positions[at].tolist(), self.values[name][at], strict=True)
        return [Suspect(position, name, observed, whole) for position, observed in cells]

    def _wrong_cells(self) -> Iterator[tuple[int, int, Suspect]]:
        """The blamed cells, beside what their models expect given the cells that are not blamed."""
        cells, usable = self.scorer.cells, (self.rows.bins != MISSING) & ~self.blame.suspects
        for j, at, predicted, is_serial in cells.expect(self.rows, self.blame.suspects):
            column, suspects = self.columns[j], self._suspects(at, j, whole=False)
            if isinstance(column, Category):
                bins = column.bins_of(np.arange(column.pool))
                for suspect, chances, own in zip(suspects, predicted, self.rows.values[at, j], strict=True):
                    _expect_levels(suspect, column, (chances / column.levels_in_bin)[bins], own)
            else:
                limits = predicted[:, :1] + predicted[:, 1:] * np.array([0, -RANGE, RANGE, -CUTOFF, CUTOFF])
                ends = column.decode(column.transform.inverse(limits))
                _expect_numbers(suspects, column, ends[:, :3])
                for i, suspect, (low, high) in zip(at.tolist(), suspects, ends[:, 3:].tolist(), strict=True):
                    if (i, j) in self.swaps:
                        suspect.swap = self.columns[self.swaps[i, j]].name
                    elif column.dtype.kind not in "mM":
                        suspect.factor = _slip(suspect, low, high, column.is_whole)
            predictors = cells.leading_predictors(j)
            for i, suspect, serial in zip(at.tolist(), suspects, is_serial, strict=True):
                names = (
                    Neighbour.both(column.name)
                    if serial
                    else (self.columns[k].name for k in predictors if usable[i, k])
                )
                given = {name: self.values[name][i] for name in islice(names, _MOST_GIVEN)}
                suspect.given = {name: value for name, value in given.items() if pd.notna(value)}
                yield i, j, suspect

    def _odd_rows(self) -> Iterator[tuple[int, int, Suspect]]:
        """The columns that add most to a row's distance, beside what its nearest reference rows have."""
        whole = np.flatnonzero(self.blame.whole)
        shares, (values, nearest) = self.blame.shares[whole], self.scorer.rows.nearest(self.rows[whole])
        leading = np.argsort(-shares, axis=1, kind="stable")[:, :_MOST_NAMED]
        is_large = shares >= _LEAST_OF_FIRST * shares.max(axis=1, keepdims=True)
        for j, column in enumerate(self.columns):
            named = (leading == j).any(axis=1) & is_large[:, j]
            at, theirs = whole[named], np.sort(values[nearest[named], j]).astype(float)
            suspects, own = self._suspects(at, j, whole=True), self.rows.values[at, j]
            if isinstance(column, Category):
                for suspect, codes, code in zip(suspects, np.rint(theirs).astype(int), own, strict=True):
                    _expect_levels(
                        suspect, column, np.bincount(codes, minlength=column.pool + 1) / len(codes), code
                    )
                stands_out = np.array([suspect.observed not in suspect.levels for suspect in suspects], bool)
            else:
                tail = int(_NEIGHBOURS_TAIL * theirs.shape[1])
                ends = theirs[:, [theirs.shape[1] // 2, tail, -1 - tail]]
                _expect_numbers(suspects, column, _as_fitted(column, column.decode(ends)))
                stands_out = ~((ends[:, 1] <= own) & (own <= ends[:, 2]))
            for k in np.flatnonzero(stands_out | (leading[named, 0] == j)):
                yield at[k], j, suspects[k]


def _as_fitted(column: Number, values: Floats) -> Floats:
    """The values without the rounding of their encoding, where a knot is that near."""
    above = np.searchsorted(column.knots, values)
    beside = column.knots.take([above - 1, above], mode="clip")
    nearest = np.choose(np.abs(beside / 2 - values / 2).argmin(axis=0), beside)
    return np.where(np.abs(nearest / 2 - values / 2) < column.step * column.scale / 1000, nearest, values)


def _expect_numbers(suspects: Sequence[Suspect], column: Number, ends: Floats) -> None:
    """Each one's centre and range, which keeps the sign of a column that has only one."""
    least, most = column.knots[[0, -1]]
    ends = np.clip(ends, least if least >= 0 else -np.inf, most if most <= 0 else np.inf)
    for suspect, own in zip(suspects, (np.rint(ends) if column.is_whole else ends).tolist(), strict=True):
        suspect.expected, suspect.low, suspect.high = (
            [_as_time(column, end) for end in own] if column.dtype.kind in "mM" else own
        )


def _as_time(column: Number, value: float) -> Any:
    """Seconds as a date or a duration, within the fitted ones."""
    seconds = round(min(max(value, column.knots[0]), column.knots[-1]))
    if column.dtype.kind == "m":
        return pd.Timedelta(np.timedelta64(seconds, "s"))
    moment, zone = pd.Timestamp(np.datetime64(seconds, "s")), getattr(column.dtype, "tz", None)
    return moment if zone is None else moment.tz_localize("UTC").tz_convert(zone)


def _expect_levels(suspect: Suspect, column: Category, chances: Floats, own: float) -> None:
    """The likeliest levels other than its ``own``, from the chance of each code."""
    order = np.argsort(-chances[: column.pool], kind="stable")
    order = order[order != own] if column.pool > 1 else order
    enough = int(np.searchsorted(np.cumsum(chances[order]), _LIKELY * chances[order].sum())) + 1
    suspect.levels = column.levels.to_numpy()[order[: min(enough, _MOST_LEVELS)]].tolist()
    suspect.expected, suspect.rare = suspect.levels[0], bool(own == column.pool)


def _slip(suspect: Suspect, low: float, high: float, whole: bool) -> float | None:
    """The power of ten that brings a value nearest to the expected, if it then fits and is now far off."""
    value, expected = float(suspect.observed), suspect.expected
    # Any tenth fits a range that holds 0.
    if suspect.low <= 0 <= suspect.high or value * expected <= 0 or not math.isfinite(value * 1000):
        return None
    apart = math.log(abs(value)) - math.log(abs(expected))
    factor = min(_FACTORS, key=lambda factor: abs(math.log(factor) + apart))
    is_far = not 1 / _FAR_FACTOR**2 < value / expected < _FAR_FACTOR**2 and not low <= value <= high
    is_near = 1 / _FAR_FACTOR < factor * value / expected < _FAR_FACTOR and low <= factor * value <= high
    keeps_kind = not whole or factor > 1 or value % round(1 / factor) == 0
    return factor if is_far and is_near and keeps_kind else None
