"""Rezaei and Ahmadi: outliers among matrix-valued observations."""

MATRIX = settings("matrix")
MATRIX_SHAPES = {"sides": MATRIX["sides"], "most_cells": MATRIX["most_cells"]}
MATRIX_REPLICATES = expand(result("matrix", "work/table_5_{i}.csv"), i=range(MATRIX["replicates"]))


rule matrix:
    """Run this study alone."""
    input:
        *study_target("matrix"),


rule matrix_examples:
    """Both distances in the three simulated examples."""
    input:
        code=sources("studies.matrix.simulation"),
    output:
        distances=result("matrix", "work/examples.csv"),
    log:
        log_file("matrix_examples"),
    params:
        **call("examples", seed=SEED, replicates=MATRIX["example_replicates"]),
    shell:
        STEP


rule matrix_real_data:
    """Both distances in the Dow-Jones and Ford data, and the best subsets."""
    input:
        code=sources("studies.matrix.real_data"),
        dow_jones=shipped("data/published/dow_jones.csv"),
        inferred=shipped("data/published/dow_jones_inferred_cells.csv"),
        ford=shipped("data/published/ford.csv"),
        cutoffs=shipped("data/published/matrix_cutoffs.csv"),
        years=shipped("data/published/matrix_years.csv"),
    output:
        distances=result("matrix", "work/real_data.csv"),
        subsets=result("matrix", "work/subsets.csv"),
    log:
        log_file("matrix_real_data"),
    params:
        **call("distances"),
    shell:
        STEP


rule matrix_cutoffs:
    """The printed Hardin-Rocke constants beside ours."""
    input:
        code=sources("studies.matrix.cutoffs"),
        printed=shipped("data/published/matrix_cutoffs.csv"),
    output:
        **item("matrix", "cutoffs"),
    log:
        log_file("matrix_cutoffs"),
    params:
        **call("cutoffs", seed=SEED, variances=MATRIX["simulated_variances"]),
    shell:
        STEP


for number, sample in enumerate(["example_1", "example_2", "example_3", "dow_jones", "ford"], start=1):

    rule:
        name:
            f"matrix_figure_{number}"
        input:
            code=sources("studies.matrix.figures"),
            distances=result("matrix", "work/examples.csv" if number <= 3 else "work/real_data.csv"),
            cutoffs=result("matrix", "cutoffs.csv"),
        output:
            **item("matrix", f"figure_{number}"),
        log:
            log_file(f"matrix_figure_{number}"),
        params:
            **call("distance_distance", sample=sample),
        shell:
            STEP


rule matrix_tables:
    """Tables 1 to 4, and the optimal subsets."""
    input:
        code=sources("studies.matrix.tables"),
        distances=result("matrix", "work/real_data.csv"),
        subsets=result("matrix", "work/subsets.csv"),
        ford=shipped("data/published/ford.csv"),
    output:
        **items("matrix", "table_1", "table_2", "table_3", "table_4", "optimal_subsets"),
    log:
        log_file("matrix_tables"),
    params:
        **call("tables"),
    shell:
        STEP


rule matrix_table_5_replicate:
    """One replicate of every shape."""
    input:
        code=sources("studies.matrix.simulation"),
    output:
        counts=result("matrix", "work/table_5_{replicate}.csv"),
    log:
        log_file("matrix_table_5_{replicate}"),
    params:
        **call("table_5_replicate", seed=SEED, **MATRIX_SHAPES),
    shell:
        STEP


rule matrix_table_5:
    """Error rates and times, and the counts of false flags."""
    input:
        code=sources("studies.matrix.table_5"),
        replicates=MATRIX_REPLICATES,
        printed=shipped("data/published/matrix_table_5.csv"),
    output:
        **items("matrix", "table_5", "table_5_false_flags"),
    log:
        log_file("matrix_table_5"),
    params:
        **call("table_5", **MATRIX_SHAPES),
    shell:
        STEP


rule matrix_table_5_times:
    """Table 5's times beside the printed ones, and checks of their ratios."""
    input:
        code=sources("studies.matrix.times"),
        replicates=MATRIX_REPLICATES,
        printed=shipped("data/published/matrix_table_5.csv"),
    output:
        checks=check_group("matrix", "times"),
        **item("matrix", "table_5_times"),
    log:
        log_file("matrix_table_5_times"),
    params:
        **call("times", seed=SEED),
    shell:
        STEP


rule matrix_weather:
    """The Kronecker estimators on real data."""
    input:
        code=sources("studies.matrix.weather"),
        weather=dataset("weather"),
    output:
        checks=check_group("matrix", "weather"),
        **item("matrix", "weather"),
    log:
        log_file("matrix_weather"),
    params:
        **call("weather"),
    shell:
        STEP


rule matrix_check_paper:
    """The printed distances, cutoffs, flags and claims."""
    input:
        code=sources("studies.matrix.checks"),
        distances=result("matrix", "work/real_data.csv"),
        subsets=result("matrix", "work/subsets.csv"),
        examples=result("matrix", "work/examples.csv"),
        cutoffs=result("matrix", "cutoffs.csv"),
        tables=expand(shipped("data/published/matrix_table_{i}.csv"), i=range(1, 5)),
        printed_cutoffs=shipped("data/published/matrix_cutoffs.csv"),
        years=shipped("data/published/matrix_years.csv"),
    output:
        checks=check_group("matrix", "paper"),
    log:
        log_file("matrix_check_paper"),
    params:
        **call("check_paper"),
    shell:
        STEP


rule matrix_check_table_5:
    """Table 5, within Monte Carlo error."""
    input:
        code=sources("studies.matrix.table_5"),
        replicates=MATRIX_REPLICATES,
        printed=shipped("data/published/matrix_table_5.csv"),
        factors=shipped("data/reference/matrix/covmcd_factors.csv"),
    output:
        checks=check_group("matrix", "table_5"),
    log:
        log_file("matrix_check_table_5"),
    params:
        **call("check_table_5"),
    shell:
        STEP


rule matrix_check_theory:
    """The propositions and theorems of sections 2 and 3."""
    input:
        code=sources("studies.matrix.theory"),
    output:
        checks=check_group("matrix", "theory"),
    log:
        log_file("matrix_check_theory"),
    params:
        **call("check_theory", seed=SEED),
    shell:
        STEP


rule matrix_check_references:
    """The estimators against R packages, and their levels."""
    input:
        code=sources("studies.matrix.references"),
        mcd=shipped("data/reference/robust/mcd.json"),
        hardin_rocke=shipped("data/reference/matrix/hardin_rocke_asymptotic.csv"),
        kronecker=shipped("data/reference/matrix/kronecker.json"),
    output:
        checks=check_group("matrix", "references"),
    log:
        log_file("matrix_check_references"),
    params:
        **call("check_references", seed=SEED),
    shell:
        STEP
