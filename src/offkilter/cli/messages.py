"""The library's arguments and detectors as someone at a terminal knows them: as flags and commands."""

import re
import shlex
from dataclasses import fields
from functools import partial
from typing import Any

from offkilter.core.wording import Argument, Call, worded

#: Inputs of the library, which are files here.
_INPUTS = {
    **dict.fromkeys(("X", "M", "frame"), "the data"),
    "new": "the data to test",
    "trusted": "the --reference file",
    "graph": "the graph",
}
#: Arguments whose flag has another name.
_RENAMED = {"random_state": "seed", "k": "neighbours", "covariate_compositions": "composition"}
#: The subcommand that runs each detector.
SUBCOMMANDS = {
    "Scanner": "scan",
    "MCD": "table",
    "MRCD": "table --regularise",
    "MatrixDetector": "matrix",
    "EdgewiseMCD": "network",
    "MixedDetector": "mixed",
    "RobustGraphicalLasso": "glasso",
}


def for_terminal(message: str, options: Any = None) -> str:
    """``message`` in the words of the command that has these ``options``."""
    flags = {field.name for field in fields(options)} if options is not None else set()
    return printable(worded(message, partial(_say, flags)))


def _say(flags: set[str], term: Argument | Call) -> str:
    if isinstance(term, Call):
        words = ["offkilter", SUBCOMMANDS.get(term.detector, term.detector), *map(_flag, term.arguments)]
        return f"`{' '.join(words)}`"
    if term.name in _INPUTS and term.value is None:
        return _INPUTS[term.name]
    if _RENAMED.get(term.name, term.name) in flags:
        return _flag(term)
    return term.name.replace("_", " ") + ("" if term.value is None else f" {term.value}")


def _flag(given: Argument) -> str:
    flag = "--" + _RENAMED.get(given.name, given.name).replace("_", "-")
    if given.value is None or given.value is True:
        return flag
    values = given.value if isinstance(given.value, list) else [given.value]
    if isinstance(given.value, dict):
        values = [f"{name}={role}" for name, role in given.value.items()]
    return " ".join(f"{flag} {shlex.quote(str(value))}" for value in values)


def printable(text: str) -> str:
    """Text without the control characters by which a file's contents could drive a terminal."""
    return re.sub("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", " ", text)
