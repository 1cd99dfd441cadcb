"""results/published/: the committed snapshot of a paper-scale run."""

import json
import shutil
from pathlib import Path
from typing import Any

import pandas as pd

from studies.common.catalogue import STUDIES, Catalogue, Item, catalogue
from studies.common.checks import Check, read_checks, write_checks
from studies.common.job import Job, StudyError
from studies.common.outputs import markdown_table
from studies.reporting.headline import CAUSE, by_side, in_words, not_reproduced
from studies.reporting.provenance import provenance
from studies.reporting.records import item_rules
from studies.reporting.regression import SOURCE

LIMIT_BYTES = 15_000_000
UNPUBLISHABLE = ("mismatch", "not-run")


def published_files(item: Item) -> list[str]:
    """The numbers behind a figure of downloaded data may be its rows in another form, so they stay out."""
    suffixes = ("csv", "md") if item.kind == "table" else ("png",) if item.needs else ("png", "csv")
    return [f"{item.name}.{suffix}" for suffix in suffixes]


def publish(job: Job) -> None:
    """Build the snapshot beside the old one, and swap it in only when it is whole."""
    results, target = Path(job.params["results"]), Path(job.params["published"])
    checks = [check for check in read_checks(job.input["checks"]) if check.source != SOURCE]
    if bad := [check.id for check in checks if check.status in UNPUBLISHABLE]:
        raise StudyError(
            f"Nothing was published, since these checks failed or did not run: {', '.join(bad)}."
        )
    run = provenance(results, job.params["scale"], job.params["designs"])
    studies = [catalogue(name) for name in dict.fromkeys(check.study for check in checks)]
    staging = results / "snapshot"
    shutil.rmtree(staging, ignore_errors=True)
    for entries in studies:
        folder = staging / entries.study
        folder.mkdir(parents=True)
        for name in (name for item in entries.items.values() for name in published_files(item)):
            shutil.copyfile(results / entries.study / name, folder / name)
        own = [check for check in checks if check.study == entries.study]
        page = _study_page(entries, folder, own, item_rules(results, entries.study))
        (folder / "README.md").write_text(page, encoding="utf-8")
    write_checks(checks, staging / "checks.tsv")
    (staging / "provenance.json").write_text(json.dumps(run, indent=1) + "\n", encoding="utf-8")
    (staging / "README.md").write_text(_index_page(studies, checks, run), encoding="utf-8")
    size = sum(path.stat().st_size for path in staging.rglob("*") if path.is_file())
    if size > LIMIT_BYTES:
        raise StudyError(f"The snapshot in {staging} has {size:,} bytes; the limit is {LIMIT_BYTES:,}.")
    for folder in target.glob("*/"):
        if folder.name not in STUDIES:  # An optional target published it.
            shutil.copytree(folder, staging / folder.name)
    shutil.rmtree(target, ignore_errors=True)
    shutil.move(staging, target)


def _index_page(studies: list[Catalogue], checks: list[Check], run: dict[str, Any]) -> str:
    rows, minutes, sections = [], [], []
    for entries in studies:
        own, page = [check for check in checks if check.study == entries.study], f"{entries.study}/README.md"
        for side, counts in by_side(own).items():
            shown = {status: counts[status] for status in counts if status not in UNPUBLISHABLE}
            rows.append({"Checks against": side, "Study": f"[{entries.title}]({page})", **shown})
        times = [time["seconds"] for rule, time in run["run_times"].items() if rule.startswith(entries.study)]
        minutes.append(f"{entries.study} {sum(times) / 60:.1f}")
        links = [f"[{item.title}]({page}#{item.name.replace('_', '-')})" for item in entries.items.values()]
        sections += [f"## {entries.title}", entries.paper, entries.verdict, *_unreproduced(own, "../..")]
        sections.append(" · ".join(links))
    parts = [
        "# Published results",
        "Every figure and table of the four papers, regenerated with their replicate counts by "
        "`snakemake publish --config scale=paper`. [checks.tsv](checks.tsv) lists each check, and "
        "[provenance.json](provenance.json) the versions, seeds and run times.",
        "A check against *others* has its reference from the paper, the authors' software, R or theory. One "
        "against *ourselves* shows that a result is stable, not that it is right. A result that differs "
        "from the paper is `explained` when it has a [stated cause](../../docs/discrepancies.md), and "
        "`not-reproduced` when it has none.",
        markdown_table(pd.DataFrame(rows).sort_values("Checks against", kind="stable")).strip(),
        f"Run on {run['date']} at commit {run['commit']}: {run['hardware']}; {run['blas']}. "
        f"Minutes on one core: {', '.join(minutes)}.",
    ]
    return "\n\n".join(parts + sections) + "\n"


def _link(cause: str, root: str) -> str:
    anchor = "".join(c for c in cause.lower() if c.isalnum() or c in " -_").replace(" ", "-")
    return f"[{cause}]({root}/docs/discrepancies.md#{anchor})"


def _unreproduced(checks: list[Check], root: str) -> list[str]:
    links = [_link(cause, root) for cause in not_reproduced(checks)]
    return [f"**Not reproduced:** {'; '.join(links)}."] if links else []


def _study_page(entries: Catalogue, folder: Path, checks: list[Check], rules: dict[str, str]) -> str:
    parts = [f"# {entries.title}", entries.paper, f"{entries.verdict} ([All studies](../README.md))"]
    parts += [f"Checks {in_words(checks)}.", *_unreproduced(checks, "../../..")]
    for item in entries.items.values():
        parts += [f"## {item.title}", ("" if item.in_paper else "Beyond the paper. ") + item.caption]
        if item.kind == "figure":
            parts.append(f"![{item.title}]({item.name}.png)")
        else:
            parts.append((folder / f"{item.name}.md").read_text(encoding="utf-8").strip())
        if item.paper_says:
            parts.append(f"**In the paper:** {item.paper_says}")
        if footer := _footer(item, [check for check in checks if check.item == item.name], rules):
            parts.append(footer)
    return "\n\n".join(parts) + "\n"


def _footer(item: Item, checks: list[Check], rules: dict[str, str]) -> str:
    parts = [f"Checks {in_words(checks)}"] if checks else []
    causes = dict.fromkeys(found[1] for check in checks if (found := CAUSE.search(check.note)))
    parts += [_link(cause, "../../..") for cause in causes]
    if item.name in rules:
        parts.append(f"Rule `{rules[item.name]}`")
    if f"{item.name}.csv" in published_files(item):
        parts.append(f"[Numbers]({item.name}.csv)")
    if item.printed:
        parts.append(f"[Printed numbers](../../../{item.printed})")
    return " · ".join(parts)
