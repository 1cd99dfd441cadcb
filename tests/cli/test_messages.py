import ast
import pickle
import re
import time
from pathlib import Path

import pytest

import offkilter
from offkilter.cli import progress
from offkilter.cli.commands import COMMANDS
from offkilter.cli.messages import SUBCOMMANDS, for_terminal
from offkilter.core.progress import COMPILING, announce
from offkilter.core.wording import argument, call, spelled, text

OPTIONS = {command.name: command.options() for command in COMMANDS}


@pytest.mark.parametrize(
    ("command", "parts", "python", "shown"),
    [
        (
            "table",
            [argument("X"), " has a gap. Pass ", argument("missing", "drop"), "."],
            'X has a gap. Pass missing="drop".',
            "The data has a gap. Pass --missing drop.",
        ),
        ("table", [argument("random_state"), " is odd."], "random_state is odd.", "--seed is odd."),
        ("table", [argument("na", ["no data"])], 'na=["no data"]', "--na 'no data'"),
        ("table", [argument("fdr", True)], "fdr=True", "--fdr"),
        ("table", ["See ", argument("n_starts")], "See n_starts", "See n starts"),
        ("table", ["Column 'fdr=True' of ", argument("X")], None, "Column 'fdr=True' of the data"),
        ("table", ["It has '\x1b[31m'."], None, "It has ' [31m'."),
        (
            "table",
            [call("MatrixDetector", estimator="mle")],
            'MatrixDetector(estimator="mle")',
            "`offkilter matrix --estimator mle`",
        ),
        (
            "glasso",
            [spelled("fit_covariance(M)", argument("covariance"))],
            "fit_covariance(M)",
            "--covariance",
        ),
    ],
)
def test_arguments_become_flags_and_the_users_text_stays(command, parts, python, shown):
    error = pickle.loads(pickle.dumps(offkilter.InputError(text(*parts))))
    assert for_terminal(error.message, OPTIONS[command]) == shown
    assert python is None or str(error) == python


def test_every_detector_has_a_subcommand_to_be_named_by():
    assert set(SUBCOMMANDS) == {
        name for name in offkilter.__all__ if hasattr(getattr(offkilter, name), "fit")
    }
    assert {words.split()[0] for words in SUBCOMMANDS.values()} == set(OPTIONS)


MESSAGES = {
    "InputError",
    "DataWarning",
    "ExactFitWarning",
    "ConvergenceWarning",
    "check_memory",
    "notice",
    "text",
}
TERMS = {"argument", "call", "spelled"}
PYTHON = re.compile(
    r"\b[a-z]+(_[a-z]+)+\b|\b[a-z]+=[^ =]|\w\(\)|\b(MatrixDetector|MixedDetector|EdgewiseMCD|Scanner|"
    r"RobustGraphicalLasso|DataFrame|None)\b|\b(use|with|try) MR?CD\b|(^|\b(of|in) )[XM]\b"
)


def called(node):
    return getattr(node.func, "id", None) if isinstance(node, ast.Call) else None


def plain_words(node):
    """The literal words under ``node`` that reach a terminal as they stand."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node
    elif not (called(node) in TERMS or isinstance(node, ast.FormattedValue | ast.Subscript)):
        for child in ast.iter_child_nodes(node):
            if not (isinstance(child, ast.keyword) and child.arg in ("argument", "place")):
                yield from plain_words(child)


def is_message(node):
    names = [getattr(target, "id", None) for target in getattr(node, "targets", ())]
    return called(node) in MESSAGES or bool({"problem", "remedy", "message"}.intersection(names))


LIBRARY = Path(offkilter.__file__).parent


@pytest.mark.parametrize("package", sorted(path.parent.name for path in LIBRARY.glob("*/__init__.py")))
def test_python_spelling_in_messages_is_marked_as_such(package):
    faults = set()
    for path in (LIBRARY / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.FormattedValue) and called(node.value) in {*TERMS, "text"}:
                faults.add(f"{path.name}:{node.lineno} loses a term in an f-string")
            if is_message(node):
                words = (word for word in plain_words(node) if PYTHON.search(word.value))
                faults.update(f"{path.name}:{word.lineno} {word.value}" for word in words)
    assert not faults, "\n".join(sorted(faults))


def test_compiling_is_explained_once(capsys):
    progress._explain_compiling.cache_clear()
    for quiet, times in ((True, 0), (False, 1), (False, 0)):
        with progress.stage("Fitting", quiet):
            announce(COMPILING)
        assert capsys.readouterr().err.count("Compiling") == times


@pytest.mark.parametrize("quiet", [False, True])
def test_long_work_is_announced_unless_quiet(monkeypatch, capsys, quiet):
    monkeypatch.setattr(progress, "PATIENCE_SECONDS", 0.001)
    seen, deadline = "", time.monotonic() + (0.05 if quiet else 30)
    with progress.stage("Fitting", quiet):
        while not seen and time.monotonic() < deadline:
            time.sleep(0.01)
            seen = capsys.readouterr().err
    assert seen.startswith("Fitting... ") != quiet
