"""A table as arrays that are the same in any order of rows and columns, and in any units.

No random number is drawn anywhere in this package. Each row has a key, a hash of its ranks, and the keys
decide which rows are sampled and which trees see them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.scan.encoding import MISSING, Category, Column, Number

Keys = NDArray[np.uint64]
Bins = NDArray[np.uint8]
Singles = NDArray[np.float32]


def scramble(keys: Any) -> Any:
    """The SplitMix64 hash of unsigned 64-bit numbers."""
    keys = keys + np.uint64(0x9E3779B97F4A7C15)
    keys = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return keys ^ (keys >> np.uint64(31))


@dataclass(frozen=True)
class Neighbour:
    """The name of an added column that holds each row's "previous" or "next" value of ``column``."""

    column: Any
    side: str

    @classmethod
    def both(cls, column: Any) -> list["Neighbour"]:
        """The previous and the next."""
        return [cls(column, "previous"), cls(column, "next")]

    def __str__(self) -> str:
        return f"{self.side} {self.column}"


@dataclass(frozen=True)
class EncodedTable:
    """Rows as standard ``values`` with NaN where missing, as ``bins``, and as ``keys``.

    ``neighbours`` has the transformed previous and next values of the columns that are smooth in time.
    """

    values: Singles
    bins: Bins
    keys: Keys
    neighbours: dict[int, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, frame: pd.DataFrame, columns: Sequence[Column]) -> "EncodedTable":
        """The ``columns`` of ``frame``, in their order."""
        shape = (len(frame), len(columns))
        values, bins = np.empty(shape, np.float32, "F"), np.empty(shape, np.uint8, "F")
        keys, neighbours = np.zeros(len(frame), np.uint64), {}
        for j, column in enumerate(columns):
            values[:, j], bins[:, j], ranks = column.encode(frame[column.name])
            keys = scramble(keys + ranks.astype(np.uint64))
            if isinstance(column, Number) and (sides := Neighbour.both(column.name))[0] in frame:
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
        order = np.lexsort([np.nansum(self.values, axis=1), self.keys])
        order = order[(self.bins != MISSING).any(axis=1)[order]]
        ordered = self.keys[order]
        copy = (np.arange(len(order)) - np.searchsorted(ordered, ordered)).astype(np.uint64)
        keys = np.where(copy == 0, ordered, scramble(ordered + copy))
        first = np.argsort(scramble(keys), kind="stable")[:most]
        return replace(self[order[first]], keys=keys[first])


def in_canonical_order(frame: pd.DataFrame, columns: Sequence[Column]) -> list[Column]:
    """The columns sorted by how their ranks go with those of the others, and only then by name."""
    totals, bins = np.zeros(len(frame), np.uint64), []
    for column in columns:
        bins.append(column.encode(frame[column.name])[1].astype(np.uint8))
        totals += scramble(bins[-1].astype(np.uint64))
    marks = [
        (isinstance(column, Category), int(scramble(totals + own).sum()), str(column.name))
        for column, own in zip(columns, bins, strict=True)
    ]
    return [columns[j] for j in sorted(range(len(columns)), key=marks.__getitem__)]
