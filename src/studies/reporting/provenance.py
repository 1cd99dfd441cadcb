"""What made a run's results, as each job recorded it: commit, versions, hardware and run time."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from studies.reporting.records import Record, read_records


def provenance(results: Path, scale: str, designs: dict[str, Any]) -> dict[str, Any]:
    """The record of the studies in ``designs``. Where jobs differ, ``builds`` says which had which value."""
    records = [
        record
        for record in read_records(results / "logs")
        if record.rule.partition("_")[0] in designs
        and all(Path(path).exists() for path in record.paths("output"))
    ]
    made = builds(records)
    packages = sorted({name for build in made for name in build["versions"]})
    return {
        "scale": scale,
        "date": max((record.circumstances.get("date", "") for record in records), default=""),
        "commit": _joined(build["commit"] for build in made),
        "hardware": _joined(build["hardware"] for build in made),
        "blas": _joined(
            part for record in records for part in record.circumstances.get("blas", "").split(", ")
        ),
        "versions": {name: _joined(build["versions"].get(name) for build in made) for name in packages},
        "builds": made,
        "designs": designs,
        "run_times": run_times(records),
    }


def builds(records: list[Record]) -> list[dict[str, Any]]:
    """The rules, grouped by the commit, hardware and package versions that their jobs ran with."""
    groups: list[dict[str, Any]] = []
    for record in records:
        place = {name: record.circumstances.get(name, "unknown") for name in ("commit", "hardware")}
        versions = record.files.get("versions", {})
        for group in groups:
            same_versions = all(group["versions"].get(name, own) == own for name, own in versions.items())
            if same_versions and all(group[name] == place[name] for name in place):
                break
        else:
            groups.append(group := {**place, "versions": {}, "rules": []})
        group["versions"] = dict(sorted((group["versions"] | versions).items()))
        group["rules"] = sorted({*group["rules"], record.rule})
    return groups


def run_times(records: list[Record]) -> dict[str, dict[str, float]]:
    """Jobs and seconds per rule."""
    seconds = defaultdict(list)
    for record in records:
        seconds[record.rule].append(record.seconds)
    return {
        rule: {"jobs": len(each), "seconds": round(sum(each), 2)} for rule, each in sorted(seconds.items())
    }


def _joined(values: Iterable[str | None]) -> str:
    return " and ".join(sorted({value for value in values if value})) or "unknown"
