"""What serves only earlier releases: their import paths, and their pickled detectors.

``paths.toml`` lists where each module and name has moved, so that old programs and pickles find it::

    "offkilter.old_module" = "offkilter.new.module"             # a file that is gone: all of its names
    "offkilter.old_module:Name" = "offkilter.new.module:Other"  # one name; its old file may still exist

A pickled class whose fields changed can be mapped to `Stored`. ``compat/<package>.py`` then has a function
``to_format_<n>(detector)``, which is called on each of that package's detectors from a format before n, once
it is unpickled, and rebuilds its fitted state in place.
"""

from importlib import import_module
from importlib.util import find_spec
from types import SimpleNamespace
from typing import Any

#: The format of the pickles that this release writes. Formats 1 and 2 did not record theirs.
FORMAT = 4


class Stored(SimpleNamespace):
    """The attributes of a pickled object whose class no longer exists."""


def upgrade(detector: Any, stored_format: int) -> None:
    """Bring a detector that an earlier release pickled to the current format, step by step and in place."""
    modules = (cls.__module__.split(".") for cls in type(detector).__mro__)
    package = next(parts[1] for parts in modules if parts[0] == "offkilter")
    if find_spec(name := f"{__name__}.{package}"):
        for later in range(stored_format + 1, FORMAT + 1):
            if step := getattr(import_module(name), f"to_format_{later}", None):
                step(detector)
