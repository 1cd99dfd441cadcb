"""Get at the bytes of a file, of standard input, or of what is packed in an archive."""

import bz2
import gzip
import io
import lzma
import re
import shutil
import sys
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from offkilter.core.errors import InputError
from offkilter.io.sheet import check_size, choose, file_error

#: What opens a compressed file, by its ending.
COMPRESSED: dict[str, Callable[[Any], Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
#: Memory for each byte of text, before its cells can be counted: itself, and copies while it is decoded.
BYTES_PER_BYTE = 4

_SIGNATURES = {".gz": rb"\x1f\x8b", ".bz2": rb"BZh[1-9]1AY", ".xz": rb"\xfd7zXZ"}
_CHUNK_BYTES = 2**22
#: What stands beside the data in an archive.
_PAPERWORK = re.compile(r"(.*/)?(\.[^./]|__MACOSX/|readme|licen[cs]e|metadata|codebook)", re.I)


def is_stdin(path: Path) -> bool:
    """Whether ``path`` stands for standard input."""
    return str(path) == "-"


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Report an absent, unreadable or damaged file by name."""
    try:
        if not is_stdin(path) and not path.exists():
            raise file_error(path, f"There is no file {path}.")
        if path.is_dir():
            raise file_error(path, f"{path} is a folder.", "Name a file in it.")
        if path.is_file() and path.stat().st_size == 0:
            raise file_error(path, f"{path.name} is empty.")
        yield
    except (InputError, MemoryError):
        raise
    except PermissionError:
        raise file_error(path, f"You lack permission to read {path}.") from None
    except Exception as error:  # Each format's library has errors of its own for a damaged file.
        cause = str(error).partition("\n")[0][:200] or type(error).__name__
        problem = f"{path.name} cannot be read as a {path.suffix.lower() or 'text'} file ({cause})."
        raise file_error(path, problem, "Check that its ending fits its format, or save it again.") from error


def raw_bytes(path: Path) -> bytes:
    """A file or standard input as it is."""
    if is_stdin(path):
        return _gathered(sys.stdin.buffer, "standard input", BYTES_PER_BYTE)
    check_size(BYTES_PER_BYTE * path.stat().st_size, path.name)
    with path.open("rb") as stream:
        return stream.read() if path.is_file() else _gathered(stream, path.name, BYTES_PER_BYTE)


def decompressed(data: bytes, name: str, expansion: int = BYTES_PER_BYTE) -> bytes:
    """``data`` without any compression. Each of its bytes will take ``expansion`` bytes of memory."""
    for ending, signature in _SIGNATURES.items():
        if re.match(signature, data):
            return _gathered(COMPRESSED[ending](io.BytesIO(data)), name, expansion)
    check_size(expansion * len(data), name)
    return data


def _gathered(stream: IO[bytes], name: str, expansion: int) -> bytes:
    whole = io.BytesIO()
    for chunk in chunks(stream):
        whole.write(chunk)
        check_size(expansion * whole.tell(), f"just the start of {name}")
    return whole.getvalue()


def chunks(stream: IO[bytes]) -> Iterator[bytes]:
    """A stream in pieces that memory need not be reserved for."""
    return iter(partial(stream.read, _CHUNK_BYTES), b"")


def checksum(pieces: Iterable[bytes]) -> tuple[int, int]:
    """The length and CRC of some bytes, by which a file that was piped in is known again."""
    size = crc = 0
    for piece in pieces:
        size, crc = size + len(piece), zlib.crc32(piece, crc)
    return size, crc


def check_unpacked_size(path: Path, expansion: int) -> None:
    """Refuse a zip archive whose contents would not fit in memory at ``expansion`` bytes a byte."""
    with zipfile.ZipFile(path) as archive:
        size = sum(item.file_size for item in archive.infolist())
    check_size(expansion * size, path.name)


def unzip(path: Path, wanted: str | None, endings: Collection[str], folder: Path) -> tuple[Path, str | None]:
    """Put an archive's table in ``folder``, with the files of the same stem that a shapefile needs.

    Also returns ``wanted``, if it was not used to choose the table and so names something within it.
    """
    with zipfile.ZipFile(path) as archive:
        files = {
            PurePosixPath(item.filename.replace("\\", "/")): item
            for item in archive.infolist()
            if not item.is_dir()
        }
        tables = [
            name for name in files if name.suffix.lower() in endings and not _PAPERWORK.match(str(name))
        ]
        maps = {name.with_suffix("") for name in tables if name.suffix.lower() == ".shp"}
        tables = [n for n in tables if n.suffix.lower() == ".shp" or n.with_suffix("") not in maps]
        if wanted is None:
            tables = [name for name in tables if name.suffix.lower() != ".txt"] or tables
        named = [name for name in files if wanted in (str(name), name.name)] or [
            n for n in tables if n.stem == wanted
        ]
        if not named and len(tables) != 1:
            named = [PurePosixPath(choose(list(map(str, tables)), wanted, "file", path.name))]
        chosen = (named or tables)[0]
        parts = [name for name in files if name.with_suffix("") == chosen.with_suffix("")]
        check_size(BYTES_PER_BYTE * sum(files[name].file_size for name in parts), path.name)
        for name in parts:
            with archive.open(files[name]) as source, (folder / _plain_name(name)).open("wb") as target:
                shutil.copyfileobj(source, target)
    return folder / _plain_name(chosen), None if named else wanted


def _plain_name(name: PurePosixPath) -> str:
    return re.sub(r'[:*?"<>|]', "_", name.name)
