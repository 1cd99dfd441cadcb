"""One job of the workflow: a function in `studies`, called with its files and parameters."""

import glob
import json
import os
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from studies.common.machine import circumstances


class StudyError(Exception):
    """A job cannot go on, for a reason that its message explains in full."""


@dataclass(frozen=True)
class Job:
    """What a rule hands to its function. Each named file is a Path, or a list of them."""

    input: dict[str, Any]
    output: dict[str, Any]
    params: dict[str, Any]
    wildcards: dict[str, str]


def _each(files: dict[str, Any], change: Callable[[str], Path]) -> dict[str, Any]:
    return {
        name: [change(path) for path in paths] if isinstance(paths, list) else change(paths)
        for name, paths in files.items()
    }


def partial_name(path: Path) -> Path:
    """A temporary name beside ``path`` that no other job has, once those of earlier tries are removed.

    A cluster may restart a job whose first process is still writing.
    """
    for stale in path.parent.glob(f".partial-????????.{glob.escape(path.name)}"):
        stale.unlink(missing_ok=True)
    return path.with_name(f".partial-{secrets.token_hex(4)}.{path.name}")


def run(call: str, files: str) -> None:
    """Run a job, and end its log with a line of JSON that says what made it and how to run it again.

    The function writes under temporary names. Outputs take their real names only after it has
    returned, so a job that is killed leaves nothing that could pass for a result.
    """
    started = time.perf_counter()
    step, where = json.loads(call), json.loads(files)
    final: dict[Path, str] = {}

    def temporary(path: str) -> Path:
        partial = partial_name(Path(path))
        final[partial] = path
        return partial

    inputs, outputs = _each(where["input"], Path), _each(where["output"], temporary)
    function = getattr(import_module(where["module"]), step["function"])
    if "matplotlib" in where.get("versions", {}):
        import_module("matplotlib").rcdefaults()  # Figures are the same whatever the user's matplotlibrc.
    try:
        function(Job(inputs, outputs, step["params"] | where["untracked"], where["wildcards"]))
        for partial, path in final.items():
            os.replace(partial, path)
    except StudyError as error:
        raise SystemExit(f"error: {error}") from None
    finally:
        for partial in final:
            partial.unlink(missing_ok=True)
    seconds = round(time.perf_counter() - started, 2)
    record = {"rule": where["rule"], "seconds": seconds, "call": step, "files": where}
    print(json.dumps(record | {"circumstances": circumstances()}))
