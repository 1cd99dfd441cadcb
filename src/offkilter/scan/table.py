"""A table as arrays that are the same in any order of rows and columns, and in any units.

No random number is drawn anywhere in this package. Each row has a key, a hash of its ranks, and the keys
decide which rows are sampled and which trees see them.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.compilation import compiled
from offkilter.core.threads import in_threads
from offkilter.scan.encoding import MISSING, Category, Column, Encoded, Number, fit_encoding

Keys = NDArray[np.uint64]
Bins = NDArray[np.uint8]
Singles = NDArray[np.float32]

_Result = TypeVar("_Result")

#: In a shorter table, threads would mostly wait for each other to run Python.
_FEWEST_SHARED = 20_000


def scramble(keys: Any) -> Any:
    """The SplitMix64 hash of unsigned 64-bit numbers."""
    keys = keys + np.uint64(0x9E3779B97F4A7C15)
    keys = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return keys ^ (keys >> np.uint64(31))


scramble_one = compiled(scramble)


@compiled(nogil=True)
def _mix(keys: Keys, ranks: NDArray[np.int32]) -> Keys:
    """Hash the ``ranks`` into the ``keys``, in place."""
    for i in range(len(keys)):
        keys[i] = scramble_one(keys[i] + np.uint64(np.int64(ranks[i])))
    return keys


@dataclass(frozen=True)
class Neighbour:
    """The name of an added column that holds what each row's neighbours in time say of ``column``."""

    column: Any
    side: str

    @classmethod
    def both(cls, column: Any) -> list["Neighbour"]:
        """The previous and the next."""
        return [cls(column, "previous"), cls(column, "next")]

    @classmethod
    def interval(cls, column: Any) -> list["Neighbour"]:
        """The interpolated value, less and plus its scale."""
        return [cls(column, "low"), cls(column, "high")]

    def __str__(self) -> str:
        return f"{self.side} {self.column}"


@dataclass(frozen=True)
class EncodedTable:
    """Rows as standard ``values`` with NaN where missing, as ``bins``, and as ``keys``.

    ``neighbours`` has the transformed `Neighbour.interval` of each column that is smooth in time.
    """

    values: Singles
    bins: Bins
    keys: Keys
    neighbours: dict[int, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, frame: pd.DataFrame, columns: Sequence[Column]) -> "EncodedTable":
        """The ``columns`` of ``frame``, in their order."""
        pairs = [(column, frame[column.name]) for column in columns]
        return cls._joined(
            frame, columns, _by_column(lambda pair: pair[0].encode(pair[1]), pairs, len(frame))
        )

    @classmethod
    def _joined(
        cls, frame: pd.DataFrame, columns: Sequence[Column], encoded: Iterable[Encoded]
    ) -> "EncodedTable":
        shape = (len(frame), len(columns))
        values, bins = np.empty(shape, np.float32, "F"), np.empty(shape, np.uint8, "F")
        keys, neighbours = np.zeros(len(frame), np.uint64), {}
        for j, (column, own) in enumerate(zip(columns, encoded, strict=True)):
            values[:, j], bins[:, j] = own.values, own.bins
            _mix(keys, own.ranks)
            if isinstance(column, Number) and (sides := Neighbour.interval(column.name))[0] in frame:
                neighbours[j] = column.transform(column.standardise(frame[sides].to_numpy(float)))
        return cls(values, bins, keys, neighbours)

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, rows: Indices | Mask | slice) -> "EncodedTable":
        neighbours = {j: own[rows] for j, own in self.neighbours.items()}
        return EncodedTable(self.values[rows], self.bins[rows], self.keys[rows], neighbours)

    def without(self, cells: Mask) -> "EncodedTable":
        """The same rows with the ``cells`` missing."""
        return replace(
            self, values=np.where(cells, np.nan, self.values), bins=np.where(cells, MISSING, self.bins)
        )

    def transformed_values(self, columns: Sequence[Column]) -> Floats:
        """The values, with each number transformed towards symmetry."""
        transformed = np.array(self.values, float, order="F")
        for j, column in enumerate(columns):
            if isinstance(column, Number):
                transformed[:, j] = column.transform(transformed[:, j])
        return transformed

    def transformed(self, columns: Sequence[Column]) -> "EncodedTable":
        """The same rows with their `transformed_values`."""
        return replace(self, values=self.transformed_values(columns).astype(np.float32))

    def sample(self, most: int) -> "EncodedTable":
        """The rows with the smallest keys, in the order of those keys. Empty rows are left out.

        Each further copy of a row gets a key of its own, so that a row is tested without itself but with
        its copies.
        """
        order = np.argsort(self.keys)
        before_tie = np.flatnonzero(np.diff(self.keys[order]) == 0)
        tied = np.union1d(before_tie, before_tie + 1)
        rows = order[tied]
        order[tied] = rows[np.lexsort([np.nansum(self.values[rows], axis=1), self.keys[rows]])]
        order = order[(self.bins != MISSING).any(axis=1)[order]]
        ordered = self.keys[order]
        copy = (np.arange(len(order)) - np.searchsorted(ordered, ordered)).astype(np.uint64)
        keys = np.where(copy == 0, ordered, scramble(ordered + copy))
        first = np.argsort(scramble(keys))[:most]
        return replace(self[order[first]], keys=keys[first])


def fit_table(frame: pd.DataFrame, names: Sequence[Any]) -> tuple[list[Column], EncodedTable]:
    """The encodings of the named columns, and the table in them.

    The columns are sorted by how their bins go with those of the others, and only then by name.
    """

    def fit(own: pd.Series) -> tuple[Column, Encoded]:
        column = fit_encoding(own)
        return column, column.encode(own)

    def mark(pair: tuple[Column, Encoded]) -> tuple[bool, int, str]:
        column, encoded = pair
        return (
            isinstance(column, Category),
            int(_mix(np.array(totals), encoded.bins.astype(np.int32)).sum()),
            str(column.name),
        )

    fitted = list(_by_column(fit, [frame[name] for name in names], len(frame)))
    hashes = scramble(np.arange(MISSING + 1, dtype=np.uint64))
    totals = sum(hashes.take(encoded.bins) for _, encoded in fitted)
    columns, encoded = zip(*sorted(fitted, key=mark), strict=True)
    return list(columns), EncodedTable._joined(frame, columns, encoded)


def _by_column(work: Callable[[Any], _Result], columns: Sequence[Any], n_rows: int) -> Iterator[_Result]:
    """``map``, in threads if the table is long."""
    return map(work, columns) if n_rows < _FEWEST_SHARED else in_threads(work, columns)
