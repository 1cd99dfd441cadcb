"""The decorator for compiled loops, with a cache that cannot go stale and need not exist.

numba only notices edits to a function's own file, yet its machine code holds copies of the functions and
constants that it uses from other files. Here those are part of the cache key.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, overload

import numba
import numpy as np

from offkilter.core.progress import COMPILING, announce

_Function = TypeVar("_Function", bound=Callable[..., Any])


@overload
def compiled(function: _Function, /) -> _Function: ...
@overload
def compiled(**options: Any) -> Callable[[_Function], _Function]: ...
def compiled(function: Any = None, /, **options: Any) -> Any:
    """Compile on first use, as ``numba.njit(**options)``. Division by zero gives numpy's results."""
    if function is None:
        return lambda function: compiled(function, **options)
    dispatcher = numba.njit(**{"error_model": "numpy", **options})(function)
    # With no folder to write to, or a numba whose internals have changed, each process compiles for itself.
    with suppress(RuntimeError, ImportError, AttributeError, TypeError):
        dispatcher._cache = _cache_class()(function)  # type: ignore[attr-defined]
    return dispatcher


@cache
def _cache_class() -> Any:
    """numba's cache with a longer key. numba has no public way to set one."""
    from numba.core.caching import FunctionCache

    own_key = FunctionCache._index_key

    class Cache(FunctionCache):
        def __init__(self, function: Any) -> None:
            super().__init__(function)
            self.function = function

        def _index_key(self, *arguments: Any) -> tuple[Any, ...]:
            ingredients = "\n".join(_ingredients(self.function, set()))
            return (*own_key(self, *arguments), hashlib.sha256(ingredients.encode()).hexdigest())

        def load_overload(self, *arguments: Any) -> Any:
            try:
                loaded = super().load_overload(*arguments)
            except Exception:  # A damaged pickle can raise anything.
                loaded = None
                with suppress(Exception):
                    self.flush()
            if loaded is None:
                announce(COMPILING)
            return loaded

        def save_overload(self, *arguments: Any) -> None:
            with suppress(Exception):  # A full disk or a damaged index costs the cache, not the result.
                super().save_overload(*arguments)

    return Cache


def _ingredients(thing: Any, seen: set[int]) -> Iterator[str]:
    """All that ``thing`` puts into machine code, in words that are the same in every process."""
    if hasattr(thing, "py_func"):
        yield from _ingredients(sorted(thing.targetoptions.items()), seen)
        yield from _ingredients(thing.py_func, seen)
    elif isinstance(thing, FunctionType) and id(thing) not in seen:
        seen.add(id(thing))
        yield from _ingredients([thing.__code__, thing.__defaults__, _globals_used(thing)], seen)
    elif isinstance(thing, CodeType):
        yield thing.co_code.hex()
        yield from _ingredients([thing.co_consts, thing.co_names], seen)
    elif isinstance(thing, tuple | list):
        for part in thing:
            yield from _ingredients(part, seen)
    elif isinstance(thing, set | frozenset):
        yield from sorted(map(repr, thing))
    elif isinstance(thing, np.ndarray):
        yield thing.tobytes().hex()
    elif isinstance(thing, int | float | str | np.generic):
        yield repr(thing)


def _globals_used(function: FunctionType) -> list[Any]:
    """The values of the names in ``function``, in its own module and in modules of its package."""
    names, package = list(_names(function.__code__)), function.__module__.partition(".")[0]
    found = [function.__globals__.get(name) for name in names]
    modules = [m for m in found if isinstance(m, ModuleType) and m.__name__.partition(".")[0] == package]
    return found + [vars(module).get(name) for module in modules for name in names]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
