"""Timing against peers. Run it on an idle machine; it is no part of the default target."""

# Each module of benchmarks/, with the code that it times.
BENCHMARK_AREAS = {
    **{area: f"offkilter.{area}" for area in ("scan", "robust", "matrix", "edgewise", "mixed", "glasso")},
    "regularised": "offkilter.robust",
    "files": "offkilter.cli",
    "scale": "offkilter.cli",
}


rule benchmark_area:
    """Time ours and each peer in turn, with the machine to themselves."""
    input:
        code=lambda wildcards: sources(BENCHMARK_AREAS[wildcards.area]),
        cases=shipped("benchmarks/{area}.py"),
        datasets=lambda wildcards: study_datasets(*{wildcards.area} & {"mixed"}),
    output:
        measurements="results/benchmark/{area}.jsonl",
    log:
        "results/benchmark/{area}.log",
    threads: workflow.cores
    shell:
        f"{PYTHON} -m benchmarks {{wildcards.area}} --threads {{threads}} > {{output:q}} 2> {{log:q}}"


rule benchmark:
    """The tables of docs/performance.md."""
    input:
        script=shipped("benchmarks/table.py"),
        measurements=expand("results/benchmark/{area}.jsonl", area=BENCHMARK_AREAS),
    output:
        "results/benchmark/performance.md",
    log:
        "results/benchmark/performance.log",
    localrule: True
    shell:
        f"{PYTHON} -m benchmarks.table {{output:q}} {{input.measurements:q}} 2> {{log:q}}"
