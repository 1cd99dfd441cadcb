"""The installed packages that source files reach, with their versions.

They are a parameter of each rule, so that an upgraded package reruns the rules that use it and no others.
"""

import platform
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from studies.common.sources import imports


def versions(files: Iterable[Path], root: Path) -> dict[str, str]:
    """Python's version, and that of every package that these files import, directly or through another."""
    modules = {
        module.partition(".")[0]
        for path in files
        if path.suffix == ".py"
        for module, _ in imports(path, root)
    }
    outside = (module for module in modules if not (root / module).is_dir())
    waiting = [name for module in outside for name in _providers().get(module, [])]
    found: dict[str, str] = {}
    while waiting:
        name = canonicalize_name(waiting.pop())
        if name not in found and (installed := _installed(name)):
            found[name], required = installed
            waiting += required
    return {"Python": platform.python_version(), **dict(sorted(found.items()))}


_providers = cache(metadata.packages_distributions)


@cache
def _installed(name: str) -> tuple[str, list[str]] | None:
    """A package's version and the packages that it requires here, or None if it is absent."""
    try:
        facts = metadata.metadata(name)
    except metadata.PackageNotFoundError:
        return None
    required = map(Requirement, facts.get_all("Requires-Dist", []))
    return facts["Version"], [r.name for r in required if not r.marker or r.marker.evaluate({"extra": ""})]
