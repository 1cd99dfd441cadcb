"""The helpers that rules are written with. See docs/architecture.md."""

import hashlib
import json
import os
import sys
from dataclasses import asdict
from functools import cache
from pathlib import Path

from studies.common.catalogue import SUFFIXES, catalogue, catalogue_path
from studies.common.datasets import attempt, read_status
from studies.common.faults import faults
from studies.common.software import versions
from studies.common.sources import module_sources


# The interpreter and the checkout are named by variables, since Snakemake reruns a rule whose command has changed.
# `script:` fails when the environment's path has a space; a quoted shell command does not.
os.environ.update(OFFKILTER_PYTHON=sys.executable, OFFKILTER_STEP=str(CHECKOUT / "workflow/scripts/step.py"))
PYTHON, STEP_SCRIPT = (f'"%{name}%"' if os.name == "nt" else f'"${name}"' for name in ("OFFKILTER_PYTHON", "OFFKILTER_STEP"))
STEP = f"{PYTHON} {STEP_SCRIPT} {{params.call:q}} {{params.files:q}} > {{log:q}} 2>&1"

# Snakemake does not tell a Snakefile that it is read for `--report`.
IS_REPORTING = any(word.startswith("--report") for word in sys.argv)


wildcard_constraints:
    study="|".join(STUDIES),
    dataset="|".join(DATASETS),


def sources(module):
    """The input `code`: the module with a rule's function, and all that it imports."""
    return [path.as_posix() for path in module_sources(module, Path(shipped("src")))]


def software(code):
    """The versions of the packages that these source files reach."""
    return versions(map(Path, code), Path(shipped("src")))


def named(files):
    return {name: list(map(str, paths)) if isinstance(paths, list) else str(paths) for name, paths in files.items()}


def call(function, untracked=None, **params):
    """The params of a rule that runs `function`. Changing an `untracked` one reruns nothing."""

    def files(wildcards, input, output):
        inputs = named(input)
        code = inputs.pop("code")
        dotted = ".".join(Path(code[0]).relative_to(shipped("src")).with_suffix("").parts)
        job = {"module": dotted, "input": inputs, "output": named(output), "wildcards": dict(wildcards.items())}
        producer = next((rule.name for rule in workflow.rules if output and rule.is_producer(output[0])), function)
        return json.dumps(job | {"rule": producer, "untracked": untracked or {}, "versions": software(code)})

    return {"call": json.dumps({"function": function, "params": params}, sort_keys=True), "files": files}


def log_file(name):
    return f"{RESULTS}/logs/{name}.log"


def result(study, name):
    return f"{RESULTS}/{study}/{name}"


def check_group(study, name):
    return result(study, f"checks/{name}.tsv")


def item(study, name, prefix=""):
    """The outputs of a figure (png, pdf, csv) or a table (csv, md), marked for `snakemake --report`."""
    entry = catalogue(study).items[name]
    outputs = {suffix: result(study, f"{name}.{suffix}") for suffix in SUFFIXES[entry.kind]}
    caption = Path(".snakemake", "captions", study, f"{name}.rst").resolve()
    if IS_REPORTING:
        caption.parent.mkdir(parents=True, exist_ok=True)
        caption.write_text(entry.caption.translate({ord(mark): f"\\{mark}" for mark in "*|_`"}), encoding="utf-8")
    shown = SUFFIXES[entry.kind][0]
    outputs[shown] = report(outputs[shown], str(caption), catalogue(study).title, labels={"item": entry.title})
    return {f"{prefix}{suffix}": path for suffix, path in outputs.items()}


def items(study, *names):
    """The outputs of a rule that makes several items, each under the prefix `<name>_`."""
    return {key: path for name in names for key, path in item(study, name, f"{name}_").items()}


def item_numbers(study, *names):
    """The CSV files of these items, as named inputs."""
    return {name: result(study, f"{name}.csv") for name in names}


def dataset(name):
    """The input that stands for a downloaded data set."""
    return f"data/raw/{name}.json"


def can_run(entry):
    return not entry.needs or not read_status(checkpoints.fetch.get(dataset=entry.needs).output.status)["missing"]


def item_files(studies, suffixes):
    """The files of every item whose data could be had."""
    return [
        result(study, file)
        for study in studies
        for entry in catalogue(study).items.values()
        if can_run(entry)
        for file in entry.files
        if file.endswith(suffixes)
    ]


def study_items(*studies, suffixes=("png", "pdf", "csv", "md")):
    return lambda wildcards: item_files(studies, suffixes)


def study_datasets(*studies):
    return sorted({dataset(name) for study in studies for name in catalogue(study).datasets})


def study_target(study):
    """The inputs of the rule that runs one study alone."""
    return [*study_datasets(study), study_items(study), result(study, "verdict.txt")]


def runnable_checks(study):
    return lambda wildcards: [check_group(study, group.name) for group in catalogue(study).checks if can_run(group)]


def report_inputs(studies, folder):
    printed = {entry.printed for study in studies for entry in catalogue(study).items.values()}
    return {
        "code": sources("studies.reporting.page"),
        "checks": f"{folder}/checks.tsv",
        "shown": study_items(*studies, suffixes=("png", "md")),
        "datasets": study_datasets(*studies),
        "catalogues": [shipped(catalogue_path(study)) for study in studies],
        "printed": sorted(map(shipped, printed - {None})),
        "discrepancies": DISCREPANCIES,
    }


def fault_groups(wildcards):
    """The sound checks that a fault names, as far as their data could be had."""
    names = faults(wildcards.study)[wildcards.fault].checks
    groups = {group.name: group for group in catalogue(wildcards.study).checks}
    return [check_group(wildcards.study, name) for name in names if can_run(groups[name])]


def fault_call(wildcards):
    fault = asdict(faults(wildcards.study)[wildcards.fault])
    return call("apply_fault", fault=fault, logs=f"{RESULTS}/logs")["call"]


def snapshot_digest(study):
    """Stands in for the published files, which as inputs would confuse modification times."""
    files = sorted(Path(PUBLISHED, study).glob("*.csv"))
    if not files or not config["compare_published"]:
        return None
    files.append(Path(PUBLISHED, "provenance.json"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def paper_scale_checks(wildcards):
    if SCALE != "paper":
        raise WorkflowError("Only the paper scale is published: snakemake publish --config scale=paper")
    return f"{RESULTS}/checks.tsv"


@cache
def fetch_attempt(name):
    """Worked out once, so that a run makes one attempt."""
    return attempt(DATASETS[name]["files"], Path(dataset(name)), retry=not IS_REPORTING)


def fetch_call(wildcards):
    """A data set that is not whole gets a new attempt number, and so is fetched again."""
    return call("fetch", attempt=fetch_attempt(wildcards.dataset))["call"]
