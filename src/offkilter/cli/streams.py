"""Standard output and standard error, either of which may be closed, full or slow."""

import errno
import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from typing import Any

from offkilter.core.errors import InputError

#: The status with which a shell's own tools end when their reader has gone: 128 and the signal SIGPIPE.
READER_GONE = 141
#: How long to wait before writing again to a pipe that is full and will not block.
_RETRY_SECONDS = 0.005


def write_stdout(pieces: Iterable[bytes]) -> bool:
    """Write every byte, or raise. False if the reader has gone, as ``head`` does once it has enough."""
    if sys.stdout is None:
        raise InputError("Standard output is closed.", "Save the results with --output.")
    stream = getattr(sys.stdout.buffer, "raw", sys.stdout.buffer)  # A buffer would fail again at exit.
    try:
        sys.stdout.flush()
        for whole in pieces:
            piece = memoryview(whole)
            while piece:
                written = stream.write(piece)
                if not written:
                    time.sleep(_RETRY_SECONDS)
                piece = piece[written or 0 :]
    except OSError as error:
        if isinstance(error, BrokenPipeError) or (os.name == "nt" and error.errno == errno.EINVAL):
            return False
        problem = f"The results could not all be written to standard output: {error.strerror or error}."
        raise InputError(problem, "What was written is incomplete.") from None
    return True


def status_of(stream: Any) -> os.stat_result | None:
    """What the system knows of the file behind a standard stream, if there is one."""
    try:
        return os.fstat(stream.fileno())
    except (AttributeError, OSError, ValueError):
        return None


class _Forgiving:
    """A text stream that drops what it cannot deliver."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, words: str) -> int:
        try:
            self._stream.write(words)
            self._stream.flush()
        except OSError:
            with suppress(OSError), open(os.devnull, "wb") as void:
                os.dup2(void.fileno(), self._stream.fileno())  # Or Python would fail on it at exit.
        return len(words)

    def flush(self) -> None:
        self.write("")


@contextmanager
def forgiving_stderr() -> Iterator[None]:
    """Let the results be written even if nobody takes the messages."""
    with open(os.devnull, "w", encoding="utf-8") as void:
        stream: Any = _Forgiving(sys.stderr or void)
        with redirect_stderr(stream):
            yield
