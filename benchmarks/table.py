"""From measurements to the tables of docs/performance.md: python -m benchmarks.table OUTPUT INPUT..."""

import json
import sys
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

import pandas as pd

from benchmarks.cases import Case
from benchmarks.contender import FIRST_CALL, OURS
from benchmarks.runner import cases
from studies.common.machine import hardware
from studies.common.outputs import markdown_table

#: The packages whose versions bear on the timings.
PACKAGES = ("offkilter", "numpy", "scipy", "pandas", "numba", "scikit-learn", "statsmodels", "networkx")

Measured = dict[str, dict[str, Any]]


def _digits(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.2g}" if value < 10 else f"{value:.0f}"


def _time(seconds: float) -> str:
    return f"{_digits(seconds)} s" if seconds >= 0.1 else f"{_digits(1000 * seconds)} ms"


def _peer(name: str, measured: dict[str, Any]) -> str:
    if "skipped" in measured:
        return f"{name} skipped ({measured['skipped']})"
    if measured.get("stopped"):
        return f"{name} over {_time(measured['seconds'])}"
    return f"{name} {_time(measured['seconds'])}, {measured['memory_mb']:,.0f} MB"


def _quoted(case: Case, measured: Measured) -> dict[str, float]:
    """The quoted times of the peers that could not be run here."""
    return {name: time for name, time in case.quoted.items() if "seconds" not in measured.get(name, {})}


def _speedup(case: Case, measured: Measured) -> tuple[float, bool] | None:
    """Against the fastest peer, and whether that is only a lower bound."""
    times = [
        (peer["seconds"], bool(peer.get("stopped")))
        for name in case.peers
        if "seconds" in (peer := measured[name])
    ]
    times += [(seconds, False) for seconds in _quoted(case, measured).values()]
    return (min(times)[0] / measured[OURS]["seconds"], min(times)[1]) if times else None


def _objective_gap(case: Case, measured: Measured) -> float | None:
    peers = [value for name in case.peers if (value := measured[name].get("objective")) is not None]
    ours = measured[OURS]["objective"]
    return ours - min(peers) if peers and ours is not None else None


def targets(case: Case, measured: Measured) -> list[str]:
    """Each target of a case with its outcome."""
    ours, speedup, gap = measured[OURS], _speedup(case, measured), _objective_gap(case, measured)
    outcomes: list[tuple[str, bool | None]] = []
    if case.speedup is not None:
        met = (
            None
            if speedup is None or (speedup[1] and speedup[0] < case.speedup)
            else speedup[0] >= case.speedup
        )
        outcomes.append((f"{case.speedup:.2g}x", met))
    if case.seconds is not None:
        outcomes.append((_time(case.seconds), ours["seconds"] <= case.seconds))
    if case.memory_mb is not None:
        outcomes.append((f"{case.memory_mb:,.0f} MB", ours["memory_mb"] <= case.memory_mb))
    if case.objective_slack is not None:
        outcomes.append(
            (
                f"objective within {case.objective_slack:g}",
                None if gap is None else gap <= case.objective_slack,
            )
        )
    words = {True: "met", False: "**missed**", None: "not measured"}
    return [f"{target}: {words[met]}" for target, met in outcomes]


def _comparison(case: Case, measured: Measured) -> dict[str, str]:
    ours = measured[OURS]
    if "skipped" in ours:
        return {"Work": case.work, "offkilter": f"skipped ({ours['skipped']})"}
    quoted = _quoted(case, measured)
    peers = [_peer(name, measured[name]) for name in case.peers if name not in quoted]
    peers += [f"{name} {_time(seconds)} (skipped; quoted)" for name, seconds in quoted.items()]
    speedup, gap = _speedup(case, measured), _objective_gap(case, measured)
    objective = "" if ours["objective"] is None else f"{case.objective} {ours['objective']:,.2f}"
    return {
        "Work": case.work,
        "offkilter": f"{_time(ours['seconds'])}, {ours['memory_mb']:,.0f} MB",
        "Peers": "; ".join(peers),
        "Speed-up": "" if speedup is None else f"{'over ' * speedup[1]}{_digits(speedup[0])}x",
        "Objective (less the best peer's)": objective + ("" if gap is None else f" ({gap:+.2g})"),
        "Target": "; ".join(targets(case, measured)),
    }


def _growth(case: Case, large: dict[str, Any], small: dict[str, Any]) -> dict[str, str]:
    ratio = large["seconds"] / small["seconds"]
    outcome = f"; {case.growth:g}: {'met' if ratio <= case.growth else '**missed**'}" if case.growth else ""
    return {
        "Work": case.work,
        "Time at a tenth": _time(small["seconds"]),
        "Time": _time(large["seconds"]),
        "Ratio": f"{ratio:.1f}{outcome}",
        "MB at a tenth": f"{small['memory_mb']:,.0f}",
        "MB": f"{large['memory_mb']:,.0f}",
    }


def page(measurements: list[dict[str, Any]]) -> str:
    by_area: dict[str, dict[str, Measured]] = {}
    for row in measurements:
        by_area.setdefault(row["area"], {}).setdefault(row["case"], {})[row["contender"]] = row
    compared, grown, first = [], [], []
    for area, measured in by_area.items():
        times = {name.capitalize(): _time(row["seconds"]) for name, row in measured[FIRST_CALL].items()}
        first.append({"Area": area, **times})
        bases = {case.grows_from for case in cases(area)}
        for case in cases(area):
            only_growth = case.grows_from or case.name in bases
            if case.peers or case.quoted or case.seconds or not only_growth:
                compared.append(_comparison(case, measured[case.name]))
            if case.grows_from:
                pair = measured[case.name][OURS], measured[case.grows_from][OURS]
                if all("seconds" in part for part in pair):
                    grown.append(_growth(case, *pair))
    software = ", ".join([f"Python {python_version()}", *(f"{name} {version(name)}" for name in PACKAGES)])
    parts = [f"{hardware()}; {measurements[0]['threads']} threads. {software}.\n"]
    for title, rows in (("Against peers", compared), ("At ten times the size", grown), ("First call", first)):
        parts += [f"## {title}\n", markdown_table(pd.DataFrame(rows))]
    return "\n".join(parts)


if __name__ == "__main__":
    lines = [line for name in sys.argv[2:] for line in Path(name).read_text(encoding="utf-8").splitlines()]
    Path(sys.argv[1]).write_text(page([json.loads(line) for line in lines]), encoding="utf-8")
