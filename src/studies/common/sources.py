"""The source files that a module depends on, found by reading its imports.

Snakemake reruns nothing when an imported module is edited, so each rule lists these files as inputs.
"""

import ast
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_IMPORT = re.compile(r"^ *(import .+|from [\w.]+ import (?:\([^)]*\)|.+))", re.MULTILINE)


def module_sources(module: str, root: Path) -> list[Path]:
    """The module's own file, then every file under ``root`` that it imports, directly or not.

    A name that a package only re-exports leads to the module that defines it, not to the whole
    package. Data files that a library module names, and keeps beside it, count too.
    """
    own = _file(module, root)
    if own is None:
        raise ValueError(f"There is no module {module} under {root}.")
    found, waiting = {own}, [own]
    while waiting:
        new = _imported_files(waiting.pop(), root) - found
        found |= new
        waiting += [path for path in new if path.suffix == ".py"]
    return [own, *sorted(found - {own})]


@cache
def _file(module: str, root: Path) -> Path | None:
    stem = root.joinpath(*module.split("."))
    return next((path for path in (stem / "__init__.py", stem.with_suffix(".py")) if path.is_file()), None)


def _import_statements(path: Path) -> Iterator[ast.stmt]:
    """Only these lines are parsed, since parsing whole files would double Snakemake's time to start."""
    for line in _IMPORT.findall(path.read_text(encoding="utf-8")):
        with suppress(SyntaxError):  # A sentence of a docstring.
            yield from ast.parse(line).body


@cache
def imports(path: Path, root: Path) -> list[tuple[str, ast.alias | None]]:
    """Each import anywhere in a file, as (module, imported name or None)."""
    found: list[tuple[str, ast.alias | None]] = []
    for node in _import_statements(path):
        if isinstance(node, ast.Import):
            found += [(alias.name, None) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            package = path.relative_to(root).parts[: -node.level] if node.level else ()
            module = ".".join([*package, *([node.module] if node.module else [])])
            found += [(module, alias) for alias in node.names]
    return found


def _defining_file(module: str, name: str | None, root: Path) -> Path | None:
    path = _file(module, root)
    if path is None or name is None or path.name != "__init__.py":
        return path
    for origin, alias in imports(path, root):
        if alias is not None and (alias.asname or alias.name) == name and origin != module:
            return _defining_file(origin, alias.name, root)
    return _file(f"{module}.{name}", root) or path


def _data_files(path: Path) -> Iterator[Path]:
    text = path.read_text(encoding="utf-8")
    for other in path.parent.iterdir():
        if other.suffix != ".py" and f'"{other.name}"' in text and other.is_file():
            yield other


@cache
def _imported_files(path: Path, root: Path) -> frozenset[Path]:
    plots = root / "offkilter" / "plots"
    # A detector imports its drawing code only for plot(), which no computed number depends on.
    numerical = path.is_relative_to(root / "offkilter") and not path.is_relative_to(plots)
    files = (
        _defining_file(module, alias.name if alias else None, root) for module, alias in imports(path, root)
    )
    used = {file for file in files if file is not None and not (numerical and file.is_relative_to(plots))}
    return frozenset(used | set(_data_files(path)))
