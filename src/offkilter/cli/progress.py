"""Signs of life on stderr during long work."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from offkilter.core.progress import COMPILING, Listener, listening

#: Away from a terminal, a stage is announced once it has lasted this long, and then at doubling intervals.
PATIENCE_SECONDS = 5.0
#: The longest such interval, so that a log never looks stalled.
_LONGEST_SILENCE_SECONDS = 60.0


@contextmanager
def stage(what: str, quiet: bool) -> Iterator[None]:
    """Show that ``what`` is under way: a bar on a terminal, an occasional line in a log."""
    if quiet:
        yield
        return
    with (_bar if sys.stderr.isatty() else _log)(what) as show:

        def listener(step: str, done: float | None) -> None:
            if step == COMPILING:
                _explain_compiling()
            else:
                show(f"{what}: {step}", done)

        with listening(listener):
            yield


@cache
def _explain_compiling() -> None:
    print("Compiling for this machine. That takes some seconds, once.", file=sys.stderr, flush=True)


@contextmanager
def _bar(what: str) -> Iterator[Listener]:
    """It pulses until a share is known, and then shows the time that remains."""
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        Progress,
        TaskProgressColumn,
        TextColumn,
        TimeElapsedColumn,
        TimeRemainingColumn,
    )

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(20),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TimeRemainingColumn(),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(what, total=None)
        yield lambda news, done: progress.update(
            task, description=news, completed=done, total=None if done is None else 1
        )


@contextmanager
def _log(what: str) -> Iterator[Listener]:
    news, ended = [what], threading.Event()
    reporter = threading.Thread(target=_announce, args=(news, ended), daemon=True)
    reporter.start()
    try:
        yield lambda latest, done: news.append(latest + ("" if done is None else f" {done:.0%}"))
    finally:
        ended.set()
        reporter.join()


def _announce(news: list[str], ended: threading.Event) -> None:
    start, wait = time.monotonic(), PATIENCE_SECONDS
    while not ended.wait(wait):
        print(f"{news[-1]}... {time.monotonic() - start:.0f} s", file=sys.stderr, flush=True)
        wait = min(2 * wait, _LONGEST_SILENCE_SECONDS)
