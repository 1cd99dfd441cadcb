"""Compositions, and the linear map between the user's columns and the coordinates that are fitted."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from offkilter.columns.tables import NumericTable, complete_table
from offkilter.core.arguments import bad_argument
from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.errors import DataWarning, InputError, warn
from offkilter.core.wording import argument, label, labels, text
from offkilter.robust.transform import YeoJohnson

#: On request a zero share becomes this fraction of the smallest positive share of its part, which is the
#: usual multiplicative replacement below a detection limit.
ZERO_FRACTION = 0.65
#: A log-ratio that never changes by this much is constant, since logarithms round to about 1e-15.
CONSTANT_LOG_RATIO = 1e-12


def clr(parts: Any) -> pd.DataFrame:
    """Centred log-ratios: the logarithm of each part less the mean logarithm of its row.

    Parameters
    ----------
    parts : array-like of shape (n, n_parts)
        Positive numbers, in any units.

    Returns
    -------
    DataFrame
        Rows that sum to zero.

    Examples
    --------
    >>> from offkilter.edgewise import clr
    >>> clr([[1, 2, 4]]).round(3).to_numpy()
    array([[-0.693,  0.   ,  0.693]])
    """
    table = complete_table(parts, "parts")
    values = Coordinates.of(table, True, "raise", "parts").features(table)
    return pd.DataFrame(values, table.index, table.columns)


def pivot_basis(n_parts: int) -> Floats:
    """Orthonormal contrasts, of which column i sets part i against all later parts.

    Parameters
    ----------
    n_parts : int

    Returns
    -------
    ndarray of shape (n_parts, n_parts - 1)
        The logarithms of the parts times this are isometric log-ratios.

    Examples
    --------
    >>> from offkilter.edgewise import pivot_basis
    >>> pivot_basis(2).round(3)
    array([[ 0.707],
           [-0.707]])
    """
    later = np.arange(n_parts - 1, 0, -1)
    basis = np.eye(n_parts, n_parts - 1) - np.tri(n_parts, n_parts - 1, -1) / later
    return basis * np.sqrt(later / (later + 1))


@dataclass(frozen=True)
class Coordinates:
    """``features(table) @ basis`` has one column per free dimension of a table.

    Features are the plain columns, under any ``transform``, and the parts of each composition as centred
    log-ratios. ``basis`` has orthonormal columns, so its transpose leads back.
    """

    name: str
    columns: pd.Index
    groups: list[Indices]
    basis: Floats
    zero_shares: Floats | None
    transform: YeoJohnson | None = None

    @classmethod
    def of(cls, table: NumericTable, compositions: Any, zeros: str, name: str) -> "Coordinates":
        groups = _groups(compositions, table.columns, name)
        basis, kept = np.eye(len(table.columns)), np.ones(len(table.columns), dtype=bool)
        zero_shares = np.full(len(table.columns), np.nan)
        for group in groups:
            basis[np.ix_(group, group[:-1])] = pivot_basis(len(group))
            kept[group[-1]] = False
            shares = _closed(np.abs(table.values[:, group]))
            zero_shares[group] = ZERO_FRACTION * shares.min(axis=0, where=shares > 0, initial=np.inf)
        return cls(name, table.columns, groups, basis[:, kept], zero_shares if zeros == "replace" else None)

    def features(self, table: NumericTable) -> Floats:
        """One row per row of the table, NaN where it is incomplete."""
        values = np.array(table.values if self.transform is None else self.transform.forward(table.values))
        for group in self.groups:
            logs = np.log(self._positive_parts(table, group))
            values[:, group] = logs - logs.mean(axis=1, keepdims=True)
        return table.spread(values)

    def values_of(self, features: Floats, observed: Floats) -> Floats:
        """Features in the user's units. Parts add up to the same whole as the ``observed`` ones."""
        values = np.array(features if self.transform is None else self.transform.inverse(features))
        for group in self.groups:
            whole = observed[:, group].sum(axis=1, keepdims=True)
            values[:, group] = softmax(features[:, group], axis=1) * whole
        return values

    @property
    def plain(self) -> Mask:
        """The columns that are no part of a composition."""
        return ~np.isin(np.arange(len(self.columns)), [part for group in self.groups for part in group])

    @property
    def used(self) -> Mask:
        """The columns that are not set aside."""
        return np.count_nonzero(self.basis, axis=1) > 0

    def project(self, differences: Floats) -> Floats:
        """Differences of features in these coordinates; zero for a log-ratio that only rounding changes."""
        rows, is_log_ratio = differences @ self.basis, np.count_nonzero(self.basis, axis=0) > 1
        rows[:, is_log_ratio & (np.abs(rows).max(axis=0, initial=0) < CONSTANT_LOG_RATIO)] = 0
        return rows

    def on_principal_axes(self, differences: Floats) -> "Coordinates":
        """Rotate each composition to axes set by its differences, not by the order of its parts."""
        basis = self.basis.copy()
        for group in self.groups:
            own = np.flatnonzero(basis[group].any(axis=0))
            block = differences @ basis[:, own]
            basis[:, own] = basis[:, own] @ np.linalg.eigh(block.T @ block)[1]
        return replace(self, basis=basis)

    def keeping(self, kept: Mask) -> "Coordinates":
        return replace(self, basis=self.basis[:, kept])

    def parts(self, coordinate: int) -> pd.Index:
        """The columns behind one coordinate: a plain one, or the parts of a log-ratio."""
        return self.columns[self.basis[:, coordinate] != 0]

    def redundancies(self, redundant: Mask, varying: Mask) -> dict[Any, str]:
        """Why each ``redundant`` coordinate is set aside, under the name of its first column."""
        reasons = {}
        for coordinate in np.flatnonzero(redundant).tolist():
            first, *others = self.parts(coordinate)
            subject = f"has a log-ratio with {labels(others)} that " if others else ""
            dependent = "is a linear combination of other columns (shares of a whole are a composition)"
            reasons[first] = subject + (dependent if varying[coordinate] else "does not change over any edge")
        return reasons

    def _positive_parts(self, table: NumericTable, group: Indices) -> Floats:
        parts = table.values[:, group]
        zero = parts == 0
        if self.zero_shares is None:
            refused = parts <= 0
        else:
            refused = (parts < 0) | zero.all(axis=1, keepdims=True) | np.isinf(self.zero_shares[group])
        if refused.any():
            row, part = np.argwhere(refused)[0]
            replaceable = zero[row, part] and self.zero_shares is None
            place = {"row": table.index[table.complete][row], "column": self.columns[group[part]]}
            found = f" has {parts[row, part]:g} in row {label(place['row'])}, column {label(place['column'])}"
            problem = text(argument(self.name), found, ", but parts of a composition must be positive.")
            remedy = text("Merge parts, or pass ", argument("zeros", "replace"), ".")
            remedy = remedy if replaceable else text("Correct it or leave it out.")
            raise InputError(problem, remedy, argument=self.name, place=place)
        if self.zero_shares is None or not zero.any():
            return parts
        problem = text(f"Replaced {zero.sum():,} zero part(s) of ", argument(self.name))
        problem += f" by {ZERO_FRACTION:.0%} of the smallest share of that part."
        place = {"column": self.columns[group[zero.any(axis=0).argmax()]]}
        warn(DataWarning(problem, "Merge parts if zeros are common.", argument="zeros", place=place))
        return np.where(zero, self.zero_shares[group], _closed(parts))


def _closed(parts: Floats) -> Floats:
    parts = parts / parts.shape[1]  # Or fill values would overflow.
    total = parts.sum(axis=1, keepdims=True)
    return parts / np.where(total > 0, total, 1)


def _groups(compositions: Any, columns: pd.Index, name: str) -> list[Indices]:
    """Column positions of each composition, from True, a list of names, or a list of such lists."""
    if compositions is None or compositions is False:
        return []
    if compositions is True:
        compositions = [columns]
    option = "composition" if name == "X" else "covariate_compositions"
    if not pd.api.types.is_list_like(compositions):
        raise bad_argument(option, "name the parts in a list, or be True", compositions)
    named = list(compositions.values() if isinstance(compositions, dict) else compositions)
    if not all(pd.api.types.is_list_like(group) for group in named):
        named = [named]
    every = [part for group in named for part in group]
    if absent := [part for part in every if pd.api.types.is_list_like(part) or part not in columns]:
        problem: str = argument(name) + f" has no column {labels(absent)}."
        raise InputError(
            problem, f"Its columns are {labels(columns)}.", argument=option, place={"column": absent[0]}
        )
    if repeated := [part for part in dict.fromkeys(every) if every.count(part) > 1]:
        problem = f"Part {labels(repeated)} is named twice."
        raise InputError(problem, "Name it once.", argument=option, place={"column": repeated[0]})
    if any(len(group) < 2 for group in named):
        raise InputError(
            "A composition needs at least two parts.", "Add the remainder as a part.", argument=option
        )
    return [columns.get_indexer(list(group)) for group in named]
