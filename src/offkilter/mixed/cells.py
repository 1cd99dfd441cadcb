"""The observed cells of a set of discrete variables."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from offkilter.core.arrays import Indices
from offkilter.mixed.table import MixedTable

#: Cells are numbered afresh before their keys could overflow 64 bits.
_MOST_KEYS = 2**62


class Cells:
    """The combinations of levels that occur in a table, numbered in lexicographic order.

    Attributes
    ----------
    counts : ndarray
        Rows per cell, then a zero for the number ``n_cells``, which stands for any cell not observed.
    """

    def __init__(self, table: MixedTable, names: Sequence[Hashable]) -> None:
        self._radices = {name: len(table.levels[name]) + 1 for name in names}
        self._renumbered: dict[Hashable, Indices] = {}
        keys, bound = np.zeros(table.n_rows, dtype=np.intp), 1
        for name, radix in self._radices.items():
            if bound * radix >= _MOST_KEYS:
                self._renumbered[name], keys = np.unique(keys, return_inverse=True)
                bound = table.n_rows + 1
            keys, bound = keys * radix + table.codes[name], bound * radix
        self._keys, counts = np.unique(keys, return_counts=True)
        self.n_cells, self.counts = len(counts), np.append(counts, 0)

    def codes(self) -> dict[Hashable, Indices]:
        """For each variable, its level in each cell."""
        codes, keys = {}, self._keys
        for name, radix in reversed(self._radices.items()):
            keys, codes[name] = np.divmod(keys, radix)
            if name in self._renumbered:
                keys = self._renumbered[name][keys]
        return codes

    def locate(self, codes: Mapping[Hashable, Indices], n_rows: int) -> Indices:
        """The cell of each row."""
        keys = np.zeros(n_rows, dtype=np.intp)
        for name, radix in self._radices.items():
            if name in self._renumbered:
                keys = _position(self._renumbered[name], keys)
            keys = keys * radix + codes[name]
        return _position(self._keys, keys)


def _position(known: Indices, keys: Indices) -> Indices:
    position = np.minimum(np.searchsorted(known, keys), len(known) - 1)
    return np.where(known[position] == keys, position, len(known))


def rows_by_cell(cells: Indices) -> dict[int, Indices]:
    """The rows of each cell that has any."""
    order = np.argsort(cells, kind="stable")
    present, starts = np.unique(cells[order], return_index=True)
    return dict(zip(present.tolist(), np.split(order, starts[1:]), strict=False))
