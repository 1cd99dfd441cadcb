"""Check where a file is to go, and replace it atomically, so that no reader sees half of it."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from offkilter.core.errors import InputError
from offkilter.io.extras import require
from offkilter.io.sheet import file_error


def check_target(path: Path, endings: tuple[str, ...], taken: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a file that cannot be written or is one of ``taken``."""
    try:
        _check_place(path, endings, taken)
    except (OSError, RuntimeError) as error:  # A name that is too long, or a circle of links.
        raise file_error(path, f"{path} cannot be written: {getattr(error, 'strerror', error)}.") from None
    if path.suffix.lower() == ".xlsx":
        require("openpyxl", f"Writing {path.name}")
    if path.suffix.lower() == ".parquet":
        require("pyarrow", f"Writing {path.name}")


def _check_place(path: Path, endings: tuple[str, ...], taken: Iterable[Path]) -> None:
    for other in taken:
        if path.resolve() == other.resolve() or (path.exists() and other.exists() and path.samefile(other)):
            raise taken_error(path)
    if path.is_dir():
        raise file_error(path, f"{path} is a folder.", "Name a file in it.")
    if path.suffix.lower() not in endings:
        raise file_error(path, f"{path} must end in {' or '.join(endings)}, which tells its format.")
    folder = path.resolve().parent
    if not folder.is_dir():
        raise file_error(path, f"There is no folder {path.parent} to write {path.name} in.", "Create it.")
    if not (_is_device(path) or os.access(folder, os.W_OK)) or (
        path.exists() and not os.access(path, os.W_OK)
    ):
        raise file_error(path, f"You lack permission to write {path}.", "Choose another place.")


def taken_error(path: Path | str) -> InputError:
    """The refusal to write over a file that the run uses."""
    return file_error(path, f"{path} is an input or another output of this run.", "Choose another name.")


def _is_device(path: Path) -> bool:
    return path.exists() and not path.is_file()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that replaces ``path`` once it is on the disk; or a pipe or device itself."""
    target = path.resolve()
    scratch = target.with_name(f".offkilter-{secrets.token_hex(6)}.part")
    try:
        if _is_device(path):
            yield path
            return
        yield scratch
        with scratch.open("rb+") as stream:
            os.fsync(stream.fileno())  # Some file systems report a full disk only here.
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise file_error(path, f"{path} could not be written: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            scratch.unlink(missing_ok=True)
