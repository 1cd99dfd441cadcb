"""One run of a subcommand: check the targets, read, fit, write, and say what was done."""

import os
import stat
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer

from offkilter.cli.command import Command
from offkilter.cli.example_files import with_example
from offkilter.cli.findings import Findings
from offkilter.cli.inputs import Reader
from offkilter.cli.messages import for_terminal, printable
from offkilter.cli.options import Common
from offkilter.cli.progress import stage
from offkilter.cli.streams import READER_GONE, forgiving_stderr, status_of, write_stdout
from offkilter.core.errors import ConvergenceWarning, DataWarning, InputError
from offkilter.core.wording import text
from offkilter.io.formats.sources import checksum, chunks, is_stdin
from offkilter.io.write import (
    TABLE_ENDINGS,
    check_target,
    csv_pieces,
    replacing,
    taken_error,
    write_table,
)

#: The options that name a file to write, with the endings that each allows.
_OUTPUTS = {
    **dict.fromkeys(("output", "node_output", "cells"), TABLE_ENDINGS),
    "report": (".html", ".htm"),
}


def run(command: Command, options: Common) -> None:
    """Run ``command``. Bad input raises `InputError`."""
    _check_targets(options)
    options.check()
    with forgiving_stderr():
        fails = _run_in_batches(options) if command.name == "scan" else None
        if fails is None:
            fails = _run_whole(command, options)
    if fails:
        raise typer.Exit(1)


def _run_in_batches(options: Common) -> bool | None:
    """Scan a folder or a long file. The answer is whether the run fails, or None for any other input."""
    from offkilter.cli.scan import batches

    if not batches.is_chosen(options):
        return None
    with _warnings_shown(options):
        summary, fails = batches.run(options)
    if not options.quiet:
        _conclude(summary, options)
    return fails


def _run_whole(command: Command, options: Common) -> bool:
    """Analyse a table that is held in memory, and write the outputs. The answer is whether the run fails."""
    reader = Reader(options)
    with _warnings_shown(options) as cautions:
        findings = _analyse(command, reader)
        with stage("Explaining the flags", options.quiet):
            table = findings.table(options.explain)
    _check_piped(options, reader.piped)
    with _each_tried() as attempt:
        if options.output is not None:
            attempt(findings.write, table, options.output)
        is_delivered = options.output is not None or attempt(write_stdout, csv_pieces(table))
        for name, further in findings.further.items():
            if (path := getattr(options, name)) is not None:
                attempt(write_table, further, path)
        if options.report is not None:
            attempt(_write_report, options.report, command, findings, reader, cautions)
    if not options.quiet:
        _conclude(findings.summary, options)
    if not is_delivered:
        raise typer.Exit(READER_GONE)
    return findings.fails


def _conclude(summary: str, options: Common) -> None:
    lines = ["", for_terminal(summary, options), *(f"Wrote {path}" for path, _ in _targets(options))]
    print(printable("\n".join(lines)), file=sys.stderr)


@contextmanager
def _each_tried() -> Iterator[Callable[..., Any]]:
    """One output that fails does not cost the others; the failures are raised at the end."""
    errors: list[InputError] = []

    def attempt(write: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return write(*arguments)
        except InputError as error:
            errors.append(error)

    yield attempt
    if errors:
        raise errors[0] if len(errors) == 1 else InputError(text(" ").join(error.message for error in errors))


def _write_report(
    path: Path, command: Command, findings: Findings, reader: Reader, cautions: list[str]
) -> None:
    with stage("Drawing the report", reader.options.quiet):
        from offkilter.cli.report import render_report

        page = render_report(command.guide, findings, reader, cautions)
    with replacing(path) as scratch:
        scratch.write_bytes(page.encode(errors="replace"))


def _analyse(command: Command, reader: Reader) -> Findings:
    if not reader.options.example:
        return command.analyse(reader.options, reader)
    with tempfile.TemporaryDirectory() as folder:
        reader.options = with_example(command, reader.options, Path(folder))
        return command.analyse(reader.options, reader)


def _targets(options: Common) -> list[tuple[Path, tuple[str, ...]]]:
    return [(path, endings) for name, endings in _OUTPUTS.items() if (path := getattr(options, name, None))]


def _check_targets(options: Common) -> None:
    taken = [path for name, path in vars(options).items() if isinstance(path, Path) and name not in _OUTPUTS]
    streams = [status_of(sys.stdin)] if any(map(is_stdin, taken)) else []
    if options.output is None and (out := status_of(sys.stdout)):
        if any(_is_same(out, path) for path in taken) or any(
            s and stat.S_ISREG(s.st_mode) and os.path.samestat(s, out) for s in streams
        ):
            raise taken_error("Standard output")
        streams.append(out)
    for path, endings in _targets(options):
        check_target(path, endings, taken)
        if any(_is_same(status, path) for status in streams):
            raise taken_error(path)
        taken.append(path)


def _is_same(status: os.stat_result | None, path: Path) -> bool:
    return status is not None and os.path.isfile(path) and os.path.samestat(status, path.stat())


def _check_piped(options: Common, piped: list[tuple[int, int]]) -> None:
    """A file that came through a pipe is known only by its contents."""
    for path, _ in _targets(options):
        if path.is_file() and path.stat().st_size in (size for size, _ in piped):
            with path.open("rb") as stream:
                if checksum(chunks(stream)) in piped:
                    raise taken_error(path)


@contextmanager
def _warnings_shown(options: Common) -> Iterator[list[str]]:
    """Collect the library's warnings and print each once, even if the run then fails."""
    cautions: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        warnings.simplefilter("always", ConvergenceWarning)
        try:
            yield cautions
        finally:
            messages = (getattr(item.message, "message", str(item.message)) for item in caught)
            cautions += dict.fromkeys(for_terminal(message, options) for message in messages)
            for caution in cautions:
                print(f"Warning: {caution}", file=sys.stderr)
