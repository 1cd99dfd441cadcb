"""What serves only earlier releases: their import paths, and their pickled detectors.

``paths.toml`` lists where each module and name has moved, so that old programs and pickles find it::

    "offkilter.old_module" = "offkilter.new.module"             # a file that is gone: all of its names
    "offkilter.old_module:Name" = "offkilter.new.module:Other"  # one name; its old file may still exist

A pickled class whose fields changed can be mapped to `Stored`. ``compat/<package>.py`` then has a function
``upgrade(detector)``, which is called on each of that package's detectors from an earlier format, once it is
unpickled, and rebuilds its fitted state in place.
"""

from importlib import import_module
from importlib.util import find_spec
from types import SimpleNamespace
from typing import Any

#: The format of the pickles that this release writes. Formats 1 and 2 did not record theirs.
FORMAT = 3


class Stored(SimpleNamespace):
    """The attributes of a pickled object whose class no longer exists."""


def upgrade(detector: Any) -> None:
    """Bring a detector that an earlier release pickled to the current format, in place."""
    modules = (cls.__module__.split(".") for cls in type(detector).__mro__)
    package = next(parts[1] for parts in modules if parts[0] == "offkilter")
    if find_spec(name := f"{__name__}.{package}"):
        import_module(name).upgrade(detector)
