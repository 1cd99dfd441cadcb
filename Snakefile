"""Regenerate and check the tables and figures of four papers. See docs/reproducing.md."""

from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

CHECKOUT = Path(workflow.basedir).resolve()


configfile: str(CHECKOUT / "config/config.yaml")


report: "workflow/report/workflow.rst"


include: "workflow/rules/settings.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/hooks.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/matrix.smk"
include: "workflow/rules/edgewise.smk"
include: "workflow/rules/mixed.smk"
include: "workflow/rules/glasso.smk"
include: "workflow/rules/checks.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/faults.smk"
include: "workflow/rules/benchmark.smk"
include: "workflow/rules/references.smk"
include: "workflow/rules/robust.smk"
include: "workflow/rules/realdata.smk"
include: "workflow/rules/software.smk"


rule all:
    """Every figure, table and check of the four papers, and the report."""
    default_target: True
    input:
        [dataset(name) for name in PAPER_DATASETS],
        study_items(*STUDIES),
        f"{RESULTS}/verdict.txt",


onstart:
    check_interpreter()
    lock_results()
    stop_polling()


onsuccess:
    print_outcome()


onerror:
    print_missing_data()
