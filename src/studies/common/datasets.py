"""Third-party data sets: fetched by pinned checksum into data/raw/, never committed.

Beside each data set's folder lies a status file, ``data/raw/<name>.json``, which lists the files that
could not be had. Rules depend on that file, so an unreachable data set fails no job.
"""

import hashlib
import json
import os
import shutil
from pathlib import Path
from typing import Any

import yaml

from studies.common.download import Unreachable, download
from studies.common.job import Job, StudyError, partial_name

#: A data set's files: name -> {"url": ..., "sha256": ...}.
Files = dict[str, dict[str, Any]]

#: More than any paper's data set has. The status file lists the rest.
MOST_FILES_LISTED = 12


def _sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _verify(path: Path, sha256: str) -> None:
    if (found := _sha256(path)) != sha256:
        raise StudyError(
            f"{path} has the wrong checksum: expected SHA-256 {sha256}, found {found}. "
            "Replace or delete that file, then run again."
        )


def obtain(
    files: Files, folder: Path, mirror: Path | None, timeout: float, offline: bool = False
) -> dict[str, Any]:
    """Bring a data set into ``folder``, from the mirror or else the network, and return its status.

    After one file proves unreachable no other is requested, so that giving up is quick.
    """
    folder.mkdir(parents=True, exist_ok=True)
    missing, reason = [], "offline=true" if offline else ""
    for name, file in files.items():
        target = folder / name
        if target.exists():
            _verify(target, file["sha256"])
        elif mirror is not None and (copy := mirror / folder.name / name).exists():
            _verify(copy, file["sha256"])
            os.replace(shutil.copyfile(copy, partial_name(target)), target)
        elif not reason:
            try:
                download(file["url"], file["sha256"], target, timeout)
            except Unreachable as error:
                reason = str(error)
        if not target.exists():
            missing.append({"path": target.as_posix(), "url": file["url"]})
    return {"name": folder.name, "missing": missing, "reason": reason if missing else ""}


def fetch(job: Job) -> None:
    """Obtain the data set that the wildcard names, and write its status."""
    options = job.params
    folder = job.output["status"].parent / job.wildcards["dataset"]
    mirror = Path(options["mirror"]).expanduser() if options["mirror"] else None
    files = yaml.safe_load(Path(options["datasets"]).read_text(encoding="utf-8"))[folder.name]["files"]
    status = obtain(files, folder, mirror, options["timeout"], options["offline"])
    if status["missing"] and options["required"]:
        raise StudyError(f"{advice(status)}\nThis is an error because require_data is set.")
    status["attempt"] = options["attempt"]
    job.output["status"].write_text(json.dumps(status, indent=1) + "\n", encoding="utf-8")


def read_status(path: Path | str) -> dict[str, Any]:
    return json.loads(Path(path).read_text(encoding="utf-8"))


def advice(status: dict[str, Any]) -> str:
    """Which file to put where."""
    lines = [f"  {file['url']}\n    as {file['path']}" for file in status["missing"]]
    if (more := len(lines) - MOST_FILES_LISTED) > 0:
        lines[MOST_FILES_LISTED:] = [f"  and {more} more, listed in config/datasets.yaml,"]
    return "\n".join(
        [
            f"The data set '{status['name']}' could not be had ({status['reason']}). Save",
            *lines,
            f"or set OFFKILTER_DATA_MIRROR to a folder that holds {status['name']}/, then run again.",
        ]
    )


def is_intact(files: Files, folder: Path) -> bool:
    """Whether every file is in place with its checksum."""
    return all(
        (folder / name).is_file() and _sha256(folder / name) == files[name]["sha256"] for name in files
    )


def attempt(files: Files, status_file: Path, retry: bool = True) -> int:
    """The number of the attempt that the status records, or of the next if the data set is not whole.

    As a parameter of the rule ``fetch`` it makes Snakemake try again, with no file changed beforehand.
    """
    if not status_file.exists():
        return 1
    status = read_status(status_file)
    is_whole = not status["missing"] and is_intact(files, status_file.with_suffix(""))
    return status.get("attempt", 1) + (retry and not is_whole)


def dataset_folder(status_file: Path) -> Path:
    """The folder with a data set's files, given the rule input ``dataset(name)``."""
    status = read_status(status_file)
    if status["missing"]:
        raise StudyError(advice(status))
    return status_file.with_suffix("")
