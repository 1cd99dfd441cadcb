"""An import hook that forwards the paths of earlier releases to their current places."""

import sys
import tomllib
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

#: From "old.module" or "old.module:name" to the same for its current place.
MOVED: dict[str, str] = tomllib.loads(Path(__file__).with_name("paths.toml").read_text("utf-8"))
_OLD_MODULES = {old.partition(":")[0] for old in MOVED}


def install() -> None:
    """Make the old paths importable. No other import is touched."""
    sys.meta_path.insert(0, _Finder())


def current_place(module: str, name: str) -> tuple[str, str] | None:
    """The module and the name that ``name`` of ``module`` has now, or None if it has not moved."""
    if target := MOVED.get(f"{module}:{name}"):
        module, _, name = target.partition(":")
        return module, name
    return (MOVED[module], name) if module in MOVED and not name.startswith("__") else None


class _OldModule(ModuleType):
    """A module that forwards the names which have left it, for reading and for setting."""

    def __getattr__(self, name: str) -> Any:
        place = current_place(self.__name__, name)
        if place is None:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        return getattr(import_module(place[0]), place[1])

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, value)
        if place := current_place(self.__name__, name):
            setattr(import_module(place[0]), place[1], value)


class _Finder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        if name not in _OLD_MODULES:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.loader is None:
            return ModuleSpec(name, self)
        spec.loader.create_module = self.create_module  # type: ignore[method-assign]
        return spec

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _OldModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        """Fill a module that has no file with its listed names, so that ``import *`` and patching work."""
        prefix = f"{module.__name__}:"
        names = [old.removeprefix(prefix) for old in MOVED if old.startswith(prefix)]
        vars(module).update({name: getattr(module, name) for name in names}, __all__=names)
