"""Suspects in words."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from offkilter.core.wording import name_of, number
from offkilter.scan.suspects import Suspect
from offkilter.scan.table import Neighbour

#: Significant digits of a value from the table: enough to find it there.
_DIGITS = 7
_SIZES = {
    10: "ten times",
    100: "a hundred times",
    1000: "a thousand times",
    0.1: "a tenth of",
    0.01: "a hundredth of",
    0.001: "a thousandth of",
}


def shown(value: Any, notation: str = "") -> str:
    """A cell as its owner would write it."""
    if isinstance(value, pd.Timestamp):
        return str(value.date() if value == value.normalize() else value)
    if isinstance(value, float | int | np.number) and not isinstance(value, bool):
        said = number(float(value) * (100 if notation == "%" else 1), _DIGITS)
        return f"{said}%" if notation == "%" else said.replace(",", "") if notation == "year" else said
    return str(value)


def _written(value: Any, column: Any, suspect: Suspect) -> str:
    return shown(
        value, (suspect.notations or {}).get(column.column if isinstance(column, Neighbour) else column, "")
    )


def expectation(suspect: Suspect) -> str:
    """The likely levels, or the range with its width to one or two digits."""
    low, high = suspect.low, suspect.high
    if suspect.levels:
        return " or ".join(map(shown, suspect.levels))
    if isinstance(low, pd.Timestamp) and (high - low).days > 1:
        low, high = low.normalize(), high.normalize()
    elif isinstance(low, float) and 0 < high - low < math.inf:
        width = min(high - low, *(2 * abs(end) or math.inf for end in (low, high)))
        places = -math.floor(math.log10(max(width, (high - low) / 100) / 5))
        places += (round(low, places) <= suspect.observed <= round(high, places)) or round(low, places) == 0
        low, high = round(low, places), round(high, places)
    return " to ".join(dict.fromkeys(_written(end, suspect.column, suspect) for end in (low, high)))


def _named(column: Any) -> str:
    if isinstance(column, Neighbour):
        return f"{column.side} {_named(column.column)}"
    return name_of(column) if isinstance(column, str | tuple) else f"column {column}"


def hint(suspect: Suspect) -> str:
    """The slip that would account for the value, if any does."""
    if suspect.swap is not None:
        return f"it would fit if swapped with {_named(suspect.swap)}"
    return f"it would fit at {_SIZES[suspect.factor]} its size" if suspect.factor else ""


def clause(suspect: Suspect) -> str:
    """One cell, observed beside expected."""
    said = f"{_named(suspect.column)} is {_written(suspect.observed, suspect.column, suspect)}"
    said += ", which hardly any row has" if suspect.rare else ""
    if suspect.whole and not suspect.levels and suspect.low <= suspect.observed <= suspect.high:
        middle = _written(suspect.expected, suspect.column, suspect)
        return f"{said}; the most similar rows vary widely around {middle}"
    if suspect.whole:
        return f"{said}; the most similar rows have {expectation(suspect)}"
    given = " and ".join(
        f"{_named(name)} = {_written(value, name, suspect)}" for name, value in suspect.given.items()
    )
    said += f"; expected {expectation(suspect)}" + (f" given {given}" if given else "")
    return f"{said}; {slip}" if (slip := hint(suspect)) else said


def reason(suspects: Sequence[Suspect]) -> str:
    """Why one row is flagged."""
    return ("Odd as a whole: " if suspects[0].whole else "") + ". Also ".join(map(clause, suspects))
