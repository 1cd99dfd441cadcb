"""The record that ends the log of each finished job."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Record:
    """A job's rule, its run time, the two arguments of `studies.common.job.run`, and where it ran."""

    rule: str
    seconds: float
    call: dict[str, Any] = field(default_factory=dict)
    files: dict[str, Any] = field(default_factory=dict)
    circumstances: dict[str, str] = field(default_factory=dict)

    def paths(self, side: str) -> list[str]:
        """Every file of the job's ``input`` or ``output``."""
        named = self.files.get(side, {}).values()
        return [path for paths in named for path in (paths if isinstance(paths, list) else [paths])]


def read_records(logs: Path) -> list[Record]:
    """The finished jobs, oldest first."""
    records = []
    for path in sorted(logs.glob("**/*.log"), key=lambda path: path.stat().st_mtime):
        lines = path.read_text(encoding="utf-8", errors="replace").splitlines()
        found = [line for line in lines if line.startswith('{"rule"')]
        records += [Record(**json.loads(line)) for line in found[-1:]]
    return records


def item_rules(results: Path, study: str) -> dict[str, str]:
    """The rule that made each of a study's items."""
    made = producers(results / "logs").items()
    return {path.stem: record.rule for path, record in made if path.parent == results / study}


def producers(logs: Path) -> dict[Path, Record]:
    """The job that last wrote each file."""
    return {Path(path): record for record in read_records(logs) for path in record.paths("output")}
