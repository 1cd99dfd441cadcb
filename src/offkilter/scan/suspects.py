"""The cells to blame in flagged rows, each beside what was expected of it, in the user's units."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from offkilter.core.arrays import Floats, Indices
from offkilter.scan.cellwise.blame import find_swaps
from offkilter.scan.cellwise.view import CUTOFF, RANGE
from offkilter.scan.encoding import MISSING, Category, Column, Number
from offkilter.scan.score import Scorer
from offkilter.scan.table import EncodedTable, Neighbour

#: Slips of the decimal point or of a metric prefix.
_FACTORS = np.array([10, 100, 1000, 0.1, 0.01, 0.001])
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
    for batch in scorer.batches(len(positions), "wording the reasons"):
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

    def _suspect(self, i: int, j: int) -> Suspect:
        name = self.columns[j].name
        return Suspect(int(self.positions[i]), name, self.values[name][i], bool(self.blame.whole[i]))

    def _wrong_cells(self) -> Iterator[tuple[int, int, Suspect]]:
        """The blamed cells, beside what their models expect given the cells that are not blamed."""
        cells, usable = self.scorer.cells, (self.rows.bins != MISSING) & ~self.blame.suspects
        predictors = {j: cells.leading_predictors(j) for j in cells.models}
        for i, j, prediction, is_serial in cells.expect(self.rows, self.blame.suspects):
            column, suspect = self.columns[j], self._suspect(i, j)
            names = (
                Neighbour.both(column.name)
                if is_serial
                else [self.columns[k].name for k in predictors[j] if usable[i, k]]
            )
            suspect.given = {
                name: value for name in names[:_MOST_GIVEN] if pd.notna(value := self.values[name][i])
            }
            if isinstance(column, Category):
                chances = (prediction / column.levels_in_bin)[column.bins_of(np.arange(column.pool))]
                _expect_levels(suspect, column, chances, self.rows.values[i, j])
            else:
                limits = prediction[0] + prediction[1] * np.array([0, -RANGE, RANGE, -CUTOFF, CUTOFF])
                ends = column.decode(column.transform.inverse(limits))
                _expect_number(suspect, column, ends[:3])
                if (i, j) in self.swaps:
                    suspect.swap = self.columns[self.swaps[i, j]].name
                elif column.dtype.kind not in "mM" and (
                    suspect.low > 0 or suspect.high < 0
                ):  # Else any tenth fits.
                    suspect.factor = _slip(
                        float(suspect.observed), suspect.expected, ends[3], ends[4], column.is_whole
                    )
            yield i, j, suspect

    def _odd_rows(self) -> Iterator[tuple[int, int, Suspect]]:
        """The columns that add most to a row's distance, beside what its nearest reference rows have."""
        whole = np.flatnonzero(self.blame.whole)
        for i, nearest in zip(whole.tolist(), self.scorer.rows.nearest(self.rows[whole]), strict=True):
            shares = self.blame.shares[i]
            leading = np.argsort(-shares, kind="stable")[:_MOST_NAMED]
            for j in leading[shares[leading] >= _LEAST_OF_FIRST * shares.max()].tolist():
                column, suspect, own = self.columns[j], self._suspect(i, j), self.rows.values[i, j]
                theirs = np.sort(nearest[:, j]).astype(float)
                if isinstance(column, Category):
                    counts = np.bincount(np.rint(theirs).astype(int), minlength=column.pool + 1)
                    _expect_levels(suspect, column, counts / len(theirs), own)
                    stands_out = suspect.observed not in suspect.levels
                else:
                    tail = int(_NEIGHBOURS_TAIL * len(theirs))
                    ends = theirs[[len(theirs) // 2, tail, -1 - tail]]
                    _expect_number(suspect, column, _as_fitted(column, column.decode(ends)))
                    stands_out = not ends[1] <= own <= ends[2]
                if stands_out or j == leading[0]:
                    yield i, j, suspect


def _as_fitted(column: Number, values: Floats) -> Floats:
    """The values without the rounding of their encoding, where a knot is that near."""
    beside = column.knots.take(np.searchsorted(column.knots, values) - np.array([[1], [0]]), mode="clip")
    nearest = np.choose(np.abs(beside / 2 - values / 2).argmin(axis=0), beside)
    return np.where(np.abs(nearest / 2 - values / 2) < column.step * column.scale / 1000, nearest, values)


def _expect_number(suspect: Suspect, column: Number, ends: Floats) -> None:
    """The centre and the range, which keeps the sign of a column that has only one."""
    least, most = column.knots[[0, -1]]
    ends = np.clip(ends, least if least >= 0 else -np.inf, most if most <= 0 else np.inf)
    ends = np.rint(ends) if column.is_whole else ends
    suspect.expected, suspect.low, suspect.high = (_in_kind(column, end) for end in ends.tolist())


def _in_kind(column: Column, value: float) -> Any:
    if not isinstance(column, Number) or column.dtype.kind not in "mM":
        return value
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
    suspect.levels = column.levels[order[: min(enough, _MOST_LEVELS)]].tolist()
    suspect.expected, suspect.rare = suspect.levels[0], bool(own == column.pool)


def _slip(value: float, expected: float, low: float, high: float, whole: bool) -> float | None:
    """The power of ten that brings ``value`` nearest to ``expected``, if it then fits and is now far off."""
    if value * expected <= 0 or not np.isfinite(value * 1000):
        return None
    factor = float(_FACTORS[np.abs(np.log(_FACTORS) + np.log(abs(value)) - np.log(abs(expected))).argmin()])
    is_far = not 1 / _FAR_FACTOR**2 < value / expected < _FAR_FACTOR**2 and not low <= value <= high
    is_near = 1 / _FAR_FACTOR < factor * value / expected < _FAR_FACTOR and low <= factor * value <= high
    keeps_kind = not whole or factor > 1 or value % round(1 / factor) == 0
    return factor if is_far and is_near and keeps_kind else None
