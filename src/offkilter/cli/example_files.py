"""The example data as files, and the options that ``--example`` stands for."""

from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from offkilter import examples
from offkilter.cli.command import Command
from offkilter.cli.options import Common
from offkilter.core.errors import InputError
from offkilter.io.write import replacing

_Options = TypeVar("_Options", bound=Common)


def write_examples(folder: Path) -> list[Path]:
    """Save every example in ``folder``, unless that would change a file."""
    contents = {
        folder / f"{name}.csv": examples.load(name).to_csv(index=False, lineterminator="\n").encode()
        for name in examples.NAMES
    }
    try:
        for path, content in contents.items():
            if path.exists() and path.read_bytes() != content:
                raise InputError(
                    f"{path} exists and is not the example.",
                    "Name another folder.",
                    place={"file": str(path)},
                )
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{error.filename} cannot be used: {error.strerror}.",
            "Name another folder.",
            place={"file": error.filename},
        ) from None
    for path, content in contents.items():
        with replacing(path) as scratch:
            scratch.write_bytes(content)
    return list(contents)


def with_example(command: Command, options: _Options, folder: Path) -> _Options:
    """``options`` on the example of ``command``, which is written to ``folder``."""
    write_examples(folder)
    preset: dict[str, Any] = {
        name: folder / to if isinstance(to, Path) else to for name, to in command.preset.items()
    }
    return replace(options, **{name: getattr(options, name) or value for name, value in preset.items()})
