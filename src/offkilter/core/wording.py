"""Sentences that know which of their words are Python, so that another interface can say them its own way.

Build them with `text` or ``+``. An f-string or ``str.join`` keeps the Python spelling alone.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True)
class Argument:
    """An argument's name, with a value to give it if that is not None."""

    name: str
    value: Any = None

    def __str__(self) -> str:
        return self.name if self.value is None else f"{self.name}={_literal(self.value)}"


@dataclass(frozen=True)
class Call:
    """A detector to use, with the arguments to give it."""

    detector: str
    arguments: tuple[Argument, ...]

    def __str__(self) -> str:
        return self.detector + (f"({', '.join(map(str, self.arguments))})" if self.arguments else "")


@dataclass(frozen=True)
class Phrase:
    """Words for a Python user, and those that replace them for anyone else."""

    python: str
    plain: str

    def __str__(self) -> str:
        return str.__str__(self.python)


Piece = str | Argument | Call | Phrase
Speaker = Callable[[Argument | Call], str]


class Text(str):
    """A string in Python's spelling that keeps the ``pieces`` it was made of."""

    pieces: tuple[Piece, ...]

    def __new__(cls, *parts: Piece) -> Self:
        pieces = tuple(piece for part in parts for piece in getattr(part, "pieces", (part,)))
        made = str.__new__(cls, "".join(map(str, pieces)))
        made.pieces = pieces
        return made

    def __add__(self, other: str) -> "Text":
        return Text(self, other)

    def __radd__(self, other: str) -> "Text":
        return Text(other, self)

    def join(self, parts: Iterable[str]) -> "Text":
        return Text(*[piece for part in parts for piece in (self, part)][1:])


def text(*parts: str) -> Text:
    """The parts in a row.

    >>> text("Correct it, or pass ", argument("missing", "drop"), ".")
    'Correct it, or pass missing="drop".'
    """
    return Text(*parts)


def argument(name: str, value: Any = None) -> Text:
    """An argument, or an input such as ``X``. At a terminal it becomes a flag, or "the data"."""
    return Text(Argument(name, value))


def call(detector: str, **arguments: Any) -> Text:
    """A detector with arguments. At a terminal it becomes a command."""
    return Text(Call(detector, tuple(Argument(*item) for item in arguments.items())))


def spelled(python: str, plain: str = "") -> Text:
    """Words that suit Python alone, with what to say elsewhere."""
    return Text(Phrase(python, plain))


def worded(message: str, speaker: Speaker) -> str:
    """``message`` with each argument and detector as ``speaker`` names it."""
    said = ""
    for piece in getattr(message, "pieces", (message,)):
        if isinstance(piece, str):
            said += piece
            continue
        words = worded(piece.plain, speaker) if isinstance(piece, Phrase) else speaker(piece)
        opens_sentence = isinstance(piece, Argument) and (not said or said.endswith(". "))
        said += words[:1].upper() + words[1:] if opens_sentence else words
    return said


class Notice(Text):
    """What is wrong, where, and what to do about it: as one string, and as fields.

    Attributes
    ----------
    problem, remedy : str
    argument : str or None
        The argument or input at fault.
    place : dict
        Such as ``{"row": 3, "column": "age"}``.
    """

    problem: str
    remedy: str
    argument: str | None
    place: dict[str, Any]


def notice(
    problem: str, remedy: str = "", *, argument: str | None = None, place: Mapping[str, Any] | None = None
) -> Notice:
    """A `Notice` that reads as the problem and then the remedy, each in whole sentences."""
    made = Notice(problem, " " if remedy else "", remedy)
    made.problem, made.remedy, made.argument, made.place = problem, remedy, argument, dict(place or {})
    return made


def label(value: Any) -> str:
    """A row, column or node label as it is quoted in messages."""
    if isinstance(value, tuple):
        return "(" + ", ".join(label(part) for part in value) + ")"
    return repr(str(value)) if isinstance(value, str) else str(value)


def labels(values: Iterable[Any], most: int = 8) -> str:
    """A list of labels for a message, cut after the first ``most``."""
    values = list(values)
    shown = ", ".join(label(value) for value in values[:most])
    return shown if len(values) <= most else f"{shown} and {len(values) - most} more"


def name_of(label: Any) -> str:
    """A label, or the labels of a cell or a pair, as unquoted text."""
    return " / ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def number(value: float, digits: int = 3) -> str:
    """A number to ``digits`` significant digits, but whole numbers in full and without an exponent.

    >>> number(0.012345), number(4212.7), number(3e20)
    ('0.0123', '4,213', '3e+20')
    """
    return f"{value:,.0f}" if 10**digits - 0.5 <= abs(value) < 1e12 else f"{value + 0.0:,.{digits}g}"


def _literal(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_literal(key)}: {_literal(item)}" for key, item in value.items()) + "}"
    return f'"{value}"' if isinstance(value, str) else str(value)
