"""The observed cells of a set of discrete variables, and the discrete part of the deviance."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
from scipy.special import xlogy

from offkilter.core.arrays import Floats, Indices
from offkilter.mixed.table import MixedTable

#: Cells are numbered afresh before their keys could overflow 64 bits.
_MOST_KEYS = 2**62


class Cells:
    """The combinations of levels that occur in a table, numbered in lexicographic order.

    Attributes
    ----------
    of_row : ndarray
        The cell of each row.
    counts : ndarray
        Rows per cell, then a zero for the number ``n_cells``, which stands for any cell not observed.
    example : ndarray
        One row of each cell.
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
        self._keys, self.of_row = np.unique(keys, return_inverse=True)
        self.n_cells = len(self._keys)
        self.counts = np.bincount(self.of_row, minlength=self.n_cells + 1)
        self.example = np.empty(self.n_cells, dtype=np.intp)
        self.example[self.of_row] = np.arange(table.n_rows)

    def locate(self, codes: Mapping[Hashable, Indices], n_rows: int) -> Indices:
        """The cell of each of some other rows."""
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


def entropy_step(count: Indices) -> Floats:
    """``H(x) = G(x - 1) - G(x)`` with ``G(x) = x log x``, in a form that does not cancel for large x."""
    count = np.maximum(count, 1)
    return xlogy(count - 1, (count - 1) / count) - np.log(count)


def discrete_term(family_count: Indices, parent_count: Indices) -> Floats:
    """One discrete variable's share of the deviance; both counts include the tested row.

    Over a perfect numbering these add up to ``2 (sum H(cliques) - sum H(separators) - H(n))``.
    """
    return 2 * (entropy_step(family_count) - entropy_step(parent_count))
