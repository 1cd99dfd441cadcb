"""Cells as the values of a role. Each value depends on its own cell and on the fitted `Column` alone."""

from typing import Any

import numpy as np
import pandas as pd

from offkilter.columns import dates, numerals
from offkilter.columns.cells import Cells, as_label
from offkilter.columns.roles import Column
from offkilter.core.arrays import Floats


def convert(column: Column, cells: Cells) -> Floats | pd.DatetimeIndex | pd.Categorical:
    """The numbers, dates or levels in ``cells``, null where one is missing or cannot be read."""
    if column.role == "number":
        return cells.numbers(column.decimal, column.unit)
    return _dates(column, cells) if column.role == "date" else _levels(column, cells)


def _dates(column: Column, cells: Cells) -> pd.DatetimeIndex:
    if cells.kind == "M":
        return dates.in_zone(pd.DatetimeIndex(cells.column), column.zone)
    found = dates.parse_dates([*cells.texts.tolist(), ""], column.form, column.zone)[cells.codes]
    if column.form in dates.COUNTS or column.form.startswith("%"):
        values, places = np.unique(cells.numbers(column.decimal), return_inverse=True)
        return dates.dates_from_numbers(values, column.form)[places].where(found.isna(), found)
    return found


def _levels(column: Column, cells: Cells) -> pd.Categorical:
    """The fitted levels come first, and unseen ones after them."""
    levels = list(column.levels)
    places = {as_label(level): place for place, level in enumerate(levels)} | {"": -1}
    if others := [label for label in dict.fromkeys(cells.labels) if label not in places]:
        known = dict(places)
        for label, level in zip(others, _matching_levels(column, others), strict=True):
            if (key := as_label(level)) not in known:
                known[key] = len(levels)
                levels.append(level)
            places[label] = known[key]
    codes = np.array([*map(places.get, cells.labels), -1])[cells.codes]
    categories = pd.Index(levels, dtype=object, tupleize_cols=False)
    return pd.Categorical.from_codes(codes, categories, column.ordered)


def _matching_levels(column: Column, labels: list[str]) -> list[Any]:
    """The levels that unknown labels stand for, or "" for a missing one.

    A label matches the only level with its value, as 1 matches "01" or True. Otherwise it is a new level.
    """
    by_value: dict[float | None, list[Any]] = {}
    for level in column.levels:
        value = float(level) if isinstance(level, bool) else numerals.parse_number(as_label(level))
        by_value.setdefault(value, []).append(level)
    has_words, is_text = by_value.pop(None, None), any(isinstance(level, str) for level in column.levels)
    found: list[Any] = []
    for label in labels:
        value = numerals.parse_number(label, column.decimal if "," in label else ".")
        if len(same := by_value.get(value, [])) == 1:
            found.append(same[0])
        elif value is None:
            found.append("" if label in numerals.MISSING_WORDS and not has_words else label)
        elif np.isinf(value) and not column.ordered:
            found.append("")
        else:
            found.append(label if is_text else int(value) if value.is_integer() else value)
    return found
