"""Numbers as people write them: either decimal mark, grouped thousands, accountants' signs and units."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from offkilter.core.arrays import Floats

#: Signs for a missing value that some tables use for zero.
DASHES = frozenset({"-", "--", ":", "\N{EN DASH}", "\N{EM DASH}"})
#: What stands for a missing number or date. Among words only an empty cell does: NA is also Namibia.
MISSING_WORDS = DASHES.union(
    ("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!", "\N{HORIZONTAL ELLIPSIS}"),
    ("", ".", "..", "...", "?"),
    *(
        (word, word.lower(), word.upper(), word.capitalize())
        for word in ("na", "n/a", "n.a.", "NaN", "NaT", "<NA>", "null", "none", "missing")
    ),
)


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(
        rf"[+-]?(?:(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?|inf|infinity)", re.I
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_GROUPING = {".": str.maketrans("", "", ", '\u2019"), ",": str.maketrans(",", ".", ". '\u2019")}
_SYMBOL = re.compile("[$€£¥%]")

_CURRENCY = r"(?:US|[ACR]|NZ|HK)?\$|[€£¥₹₩₽₺]|EUR|USD|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|kr\.?|zł|Kč"
_SIMPLE = (
    r"[kmµμunpcd]?(?:g|m|s|l|L|mol)|[kMGhmµμ]?(?:Wh?|Hz|Pa|J|V|bar|cal|eV)|[mµμ][AMS]|[kKMGT]i?B|"
    r"t|h|d|K|ha|min|sec|hrs?|yrs?|lbs?|oz|ft|in|mi|mph|kph|mpg|hp|rpm|bpm|psi|atm|dB|mmHg|pp[mbt]|IU|"
    r"(?:year|month|week|day|hour|minute|second)s?|[°º] ?[CF]?|℃|deg ?[CF]?|(?:wt ?)?%|‰"
)
_UNIT = re.compile(rf"(?:{_SIMPLE}|{_CURRENCY})[²³23]?(?: ?/ ?\w{{1,5}}){{0,2}}")
_DIGITS = r"[-+\u2212(]? ?[.,]?\d(?:[\d.,'\u2019 \u00a0\u202f]*\d)?(?:[eE][+-]?\d+)?\)?"
_SUFFIXED = re.compile(rf"({_DIGITS})(\s*)([^\W\d_][^\s]{{0,11}}|[°º℃%‰]\s?\S*)")
_EXPONENT = re.compile(r"[deDE][+-]?\d|[x\u00d7]10")
_SIGNED = re.compile(rf"(.*?)\s*({_CURRENCY}|%)\s*(.*)")
_CENSORED = re.compile(
    r"[<>≤≥]=? ?([\d.,]+(e[+-]?\d+)?( ?\S+)?|[a-z]{2,4})|n\.? ?[dq]\.?|n/d|b\.?d\.?l\.?|bl[dq]|bql|l?lo[dq]|"
    r"(not|non)[- ]?detect(ed|able)?|undetect(ed|able)|below (the )?(detection|lo[dq]|limit).*|trace",
    re.I,
)


class Stored(str):
    """The text of a cell that a workbook stores as a number, so that its decimal mark is the point."""

    __slots__ = ()


def parse_number(text: str, decimal: str = ".") -> float | None:
    """The value of ``text`` under a decimal mark, or None if it is no number.

    >>> parse_number("1,234.5"), parse_number("(1.234,5)", ","), parse_number("2A")
    (1234.5, -1234.5, None)
    """
    if isinstance(text, Stored):
        return float(text)
    if not text.isascii():
        if any(unicodedata.category(character) == "No" for character in text):
            return None  # Normalising would turn ten squared into 102.
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2013", "-")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    return float(text.translate(_GROUPING[decimal])) if _PATTERNS[decimal].fullmatch(text) else None


def parse_numbers(cells: Sequence[str], decimal: str = ".", unit: str = "") -> Floats:
    """The value of each cell; NaN where it is no number in that ``unit``. A per cent becomes a share."""
    if not unit and "_" not in (joined := "".join(cells)) and (decimal == "." or "." not in joined):
        plain = cells if decimal == "." else [cell.replace(",", ".") for cell in cells]
        try:
            return np.fromiter(map(float, plain), float, len(cells))
        except ValueError:
            pass
    values = np.array([_parse_quantity(cell, decimal, unit) for cell in cells], dtype=float)
    return values / 100 if unit == "%" else values


def _parse_quantity(cell: str, decimal: str, unit: str) -> float | None:
    if (value := parse_number(cell, decimal)) is not None:
        return value if not unit or value == 0 else None
    bare, own = split_unit(cell)
    value = parse_number(bare, decimal)
    return (
        value if own.rstrip(".") == unit.rstrip(".") or value == 0 else None
    )  # Zero is the same in any unit.


def is_number(text: str) -> bool:
    """Whether ``text`` is a number under either decimal mark, with or without a currency or per cent sign."""
    text = _SYMBOL.sub("", text, count=1).strip()
    return parse_number(text, ".") is not None or parse_number(text, ",") is not None


def is_unit(cell: str) -> bool:
    """Whether ``cell`` is a unit of measurement, perhaps in brackets."""
    return bool(_UNIT.fullmatch(cell.strip("()[]")))


def is_censored(cell: str) -> bool:
    """Whether ``cell`` says that a value lay beyond a limit of detection."""
    return bool(_CENSORED.fullmatch(cell))


def is_quantity(cell: str) -> bool:
    """Whether ``cell`` is a number, with or without a unit."""
    return is_number(cell) or bool(split_unit(cell)[1])


def split_unit(cell: str) -> tuple[str, str]:
    """The number in ``cell`` and its unit; or the cell itself, and no unit.

    >>> split_unit("46.0 kg"), split_unit("-$3"), split_unit("$ -"), split_unit("2A")
    (('46.0', 'kg'), ('-3', '$'), ('0', '$'), ('2A', ''))
    """
    if (found := _SUFFIXED.fullmatch(cell)) and is_number(found[1]) and not _EXPONENT.match(found[3]):
        is_measured = bool(found[2]) or not found[1].isdigit()  # Unlike 2A or 3rd.
        is_known = is_unit(found[3].rstrip(".")) and (is_measured or found[3] not in "dtKV")
        if is_known or not found[1].isdigit():
            return found[1], found[3]
    if found := _SIGNED.fullmatch(cell):
        number = found[1] + found[3]
        if number in DASHES:
            return "0", found[2]  # As accountants write zero.
        if is_number(number) and not (found[2].isalpha() and found[3].isdigit() and " " not in cell):
            return number, found[2]
    return cell, ""


def commonest_unit(cells: Iterable[str]) -> str:
    """The unit that most numbers other than zero have, or "". ``cells`` may map texts to counts."""
    units: Counter[str] = Counter()
    for cell, count in Counter(cells).items():
        bare, unit = split_unit(cell)
        if is_number(bare) and re.search("[1-9]", bare):
            units[unit] += count
    return max(units, key=units.__getitem__, default="")


def decimal_mark(cells: Iterable[str]) -> tuple[str | None, str | None]:
    """The decimal mark that most cells need. If none needs either, a cell whose value depends on it.

    >>> decimal_mark(["1,234", "7,5"]), decimal_mark(["1,234", "75"]), decimal_mark(["75"])
    ((',', None), (None, '1,234'), (None, None))
    """
    votes, ambiguous = {".": 0, ",": 0}, None
    for cell, count in Counter(cells).items():
        if ("." in cell or "," in cell) and not isinstance(cell, Stored):
            marks = [mark for mark in ".," if parse_number(split_unit(cell)[0], mark) is not None]
            if len(marks) == 1:
                votes[marks[0]] += count
            ambiguous = ambiguous or (cell if len(marks) == 2 else None)
    return (max(".,", key=votes.__getitem__), None) if any(votes.values()) else (None, ambiguous)
