"""A mixed table as level codes and numbers."""

from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from offkilter.core.arrays import Floats, Indices, Mask, spread
from offkilter.core.errors import InputError
from offkilter.core.wording import argument, labels

#: Between this and its reciprocal, squared ratios of values cannot overflow.
LARGEST = 1e60
#: The code of a missing level, as in `pandas.factorize`.
NO_LEVEL = -1


@dataclass(frozen=True)
class MixedTable:
    """The rows of a table that can be tested, one array per variable.

    ``columns`` and ``index`` cover all that was given, and ``complete`` marks the rows that are here.
    A missing value is NaN or `NO_LEVEL`. A level that is not among the fitted ``levels`` has the code
    ``len(levels)``, and ``unseen`` keeps its value by row. ``missing_cells`` covers every row given, and is
    None if no value is missing.
    """

    columns: list[Hashable]
    levels: dict[Hashable, list[Any]]
    codes: dict[Hashable, Indices]
    values: dict[Hashable, Floats]
    unseen: dict[Hashable, pd.Series]
    index: pd.Index
    complete: Mask
    missing_cells: pd.DataFrame | None = None

    @property
    def n_rows(self) -> int:
        return int(np.count_nonzero(self.complete))

    @property
    def discrete(self) -> list[Hashable]:
        return list(self.codes)

    @property
    def continuous(self) -> list[Hashable]:
        return list(self.values)

    @property
    def variables(self) -> list[Hashable]:
        """The columns in the model, in the table's order."""
        return [name for name in self.columns if name in self.codes or name in self.values]

    def matrix(self, names: Iterable[Hashable]) -> Floats:
        """Continuous columns side by side."""
        columns = [self.values[name] for name in names]
        return np.column_stack(columns) if columns else np.empty((self.n_rows, 0))

    def missing(self, names: Sequence[Hashable]) -> Mask:
        """Where some columns have no value."""
        missing = np.empty((self.n_rows, len(names)), dtype=bool, order="F")
        for k, name in enumerate(names):
            missing[:, k] = (
                self.codes[name] == NO_LEVEL if name in self.codes else np.isnan(self.values[name])
            )
        return missing

    def has(self, names: Sequence[Hashable]) -> Mask:
        """The rows with a value in each of some columns."""
        return np.asarray(~self.missing(names).any(axis=1))

    def only(self, names: Collection[Hashable]) -> "MixedTable":
        """The table with these variables alone."""
        codes = {name: column for name, column in self.codes.items() if name in names}
        values = {name: column for name, column in self.values.items() if name in names}
        return replace(self, levels={name: self.levels[name] for name in codes}, codes=codes, values=values)

    def rows(self, chosen: Mask) -> "MixedTable":
        """Some of the rows."""
        if chosen.all():
            return self
        codes = {name: column[chosen] for name, column in self.codes.items()}
        values = {name: column[chosen] for name, column in self.values.items()}
        return replace(self, codes=codes, values=values, unseen={}, complete=self.spread(chosen, False))

    def spread(self, results: np.ndarray, fill: Any = np.nan) -> np.ndarray:
        """Put one result per row back among all rows given."""
        return spread(results, self.complete, fill)


def unknown_columns(name: str, absent: Sequence[Hashable], columns: Iterable[Hashable]) -> InputError:
    """The refusal of an argument that names columns which the table lacks."""
    problem = argument(name) + f" names {labels(absent)}, but the columns are {labels(columns)}."
    return InputError(problem, "Check the spelling.", argument=name, place={"column": absent[0]})
