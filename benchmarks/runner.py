"""Running the contenders of each case in turn."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from benchmarks.cases import Case
from benchmarks.contender import BUDGET, FIRST_CALL, OURS, READY

AREAS = ("scan", "robust", "regularised", "matrix", "edgewise", "mixed", "glasso", "files", "scale")
ROOT = Path(__file__).resolve().parents[1]


def cases(area: str) -> list[Case]:
    return list(import_module(f"benchmarks.{area}").CASES)


def contend(
    arguments: Sequence[str], threads: int, limit: float | None = None, **variables: str
) -> dict[str, Any]:
    """One contender's measurement. One that is stopped at its limit gives that as a lower bound."""
    variables |= {f"{library}_NUM_THREADS": str(threads) for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
    variables["PYTHONPATH"] = os.pathsep.join([str(ROOT), str(ROOT / "src")])
    command = [sys.executable, "-m", "benchmarks.contender", *arguments]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | variables,
        cwd=ROOT,
        start_new_session=True,
    ) as process:
        assert process.stdout is not None
        stopped = threading.Event()

        def stop() -> None:
            stopped.set()
            os.killpg(process.pid, signal.SIGKILL)

        # Repeats start only within the budget, so a run that is stopped here has taken over the limit.
        timer, line = threading.Timer((limit or 0) + BUDGET, stop), ""
        try:
            for line in process.stdout:
                if line.strip() == READY and limit is not None:
                    timer.start()
        except KeyboardInterrupt:
            stop()
            raise
        finally:
            timer.cancel()
    if stopped.is_set():
        return {"seconds": limit, "stopped": True}
    if process.returncode:
        raise RuntimeError(f"The benchmark {' '.join(arguments)} failed; see its error above.")
    return json.loads(line)


def first_call(area: str, threads: int) -> Iterator[dict[str, Any]]:
    """A first call with nothing compiled, then one in a new process that finds the cache."""
    with tempfile.TemporaryDirectory() as cache:
        for name in ("compiling", "cached"):
            measured = contend([area, FIRST_CALL, OURS], threads, NUMBA_CACHE_DIR=cache)
            yield {"area": area, "case": FIRST_CALL, "contender": name, **measured}


def run_area(area: str, threads: int, only: Sequence[str] = ()) -> Iterator[dict[str, Any]]:
    if not only or FIRST_CALL in only:
        yield from first_call(area, threads)
    for case in cases(area):
        if only and case.name not in only:
            continue
        for name in (OURS, *case.peers):
            limit = case.peers[name].limit if name in case.peers else None
            measured = contend([area, case.name, name], threads, limit)
            yield {"area": area, "case": case.name, "contender": name, **measured}
