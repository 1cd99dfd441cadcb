"""Rieser, Ruiz-Gazen and Thomas-Agnan: edgewise outliers."""

EDGEWISE = settings("edgewise")
EDGEWISE_SCORES = [
    result("edgewise", f"work/scores_{first}_{min(first + EDGEWISE['replicates_per_job'], EDGEWISE['replicates'])}.csv")
    for first in range(0, EDGEWISE["replicates"], EDGEWISE["replicates_per_job"])
]


rule edgewise_simulate:
    """Some replicates of every cell of the edgewise grid."""
    input:
        code=sources("studies.edgewise.simulation"),
    output:
        scores=result("edgewise", "work/scores_{first}_{stop}.csv"),
    log:
        log_file("edgewise_simulate_{first}_{stop}"),
    wildcard_constraints:
        first=r"\d+",
        stop=r"\d+",
    params:
        **call("run_block", grid=EDGEWISE["grid"], seed=SEED),
    shell:
        STEP


rule edgewise_grid_figures:
    """Edgewise Figures 1 to 3, and the tables of the grid."""
    input:
        code=sources("studies.edgewise.grid_figures"),
        scores=EDGEWISE_SCORES,
        reference=shipped("data/reference/edgewise/simulation_grid.csv"),
    output:
        **items("edgewise", "figure_1", "figure_2", "figure_3", "simulation_grid", "one_scale", "claims"),
    log:
        log_file("edgewise_grid_figures"),
    params:
        **call("draw_figures"),
    shell:
        STEP


rule edgewise_theory:
    """The model's distributions, the nonlinear mean and the C-steps, on simulated samples."""
    input:
        code=sources("studies.edgewise.theory"),
    output:
        **items("edgewise", "model", "concentration"),
    log:
        log_file("edgewise_theory"),
    params:
        **call("write_tables", grid=EDGEWISE["grid"], seed=SEED),
    shell:
        STEP


rule edgewise_baseline_swap:
    """The mcd baseline with R's stored LTS and MCD in place of ours, one at a time."""
    input:
        code=sources("studies.edgewise.swap"),
        reference=shipped("data/reference/edgewise/r_baseline.json"),
    output:
        **item("edgewise", "baseline_swap"),
    log:
        log_file("edgewise_baseline_swap"),
    params:
        **call("write_table", replicates=EDGEWISE["replicates"]),
    shell:
        STEP


rule references_edgewise_samples:
    """Optional: the samples that references_edgewise gives to R."""
    input:
        code=sources("studies.edgewise.swap"),
    output:
        samples=temp("results/references/edgewise/samples.json"),
    log:
        "results/references/logs/edgewise_samples.log",
    params:
        **call("write_samples"),
    shell:
        STEP


rule references_edgewise:
    """Optional: regenerate data/reference/edgewise/r_baseline.json in results/references/, with R."""
    input:
        script=shipped("workflow/r/edgewise_baseline.R"),
        samples="results/references/edgewise/samples.json",
    output:
        "results/references/edgewise/r_baseline.json",
    log:
        "results/references/logs/edgewise.log",
    shell:
        "Rscript {input.script:q} {input.samples:q} {output:q} > {log:q} 2>&1"


rule edgewise_election_figures:
    """Edgewise Figures 4 to 8."""
    input:
        code=sources("studies.edgewise.election_figures"),
        election=dataset("election"),
    output:
        **items("edgewise", "figure_4", "figure_5", "figure_6", "figure_7", "figure_8"),
    log:
        log_file("edgewise_election_figures"),
    params:
        **call("draw_figures"),
    shell:
        STEP


rule edgewise_election_tables:
    """Edgewise Table 1, and its stability across starts."""
    input:
        code=sources("studies.edgewise.election_tables"),
        election=dataset("election"),
    output:
        **items("edgewise", "table_1", "stability", "findings", "edge_stability", "node_outliers", "covariates", "contrasts"),
    log:
        log_file("edgewise_election_tables"),
    params:
        **call("write_tables"),
    shell:
        STEP


rule edgewise_defaults:
    """False alarm rates and the choice of subset size for EdgewiseMCD."""
    input:
        code=sources("studies.edgewise.defaults"),
        election=dataset("election"),
    output:
        **items("edgewise", "false_alarms", "subset_size"),
    log:
        log_file("edgewise_defaults"),
    params:
        **call(
            "write_tables",
            seed=SEED,
            clean_replicates=EDGEWISE["clean_replicates"],
            subset_replicates=EDGEWISE["subset_replicates"],
        ),
    shell:
        STEP


rule edgewise_check_simulation:
    """Compare the estimator and the grid with the authors' code and the paper's ranking."""
    input:
        code=sources("studies.edgewise.grid_checks"),
        scores=EDGEWISE_SCORES,
        reference=shipped("data/reference/edgewise/simulation_grid.csv"),
        one_scale=shipped("data/reference/edgewise/one_scale_regression_values.csv"),
        problems=expand(shipped("data/reference/edgewise/{graph}.json"), graph=["erdos", "knn", "scalefree"]),
    output:
        checks=check_group("edgewise", "simulation"),
    log:
        log_file("edgewise_check_simulation"),
    params:
        **call("check_simulation"),
    shell:
        STEP


rule edgewise_check_method:
    """Compare the model and the C-steps with the paper, and the baseline's searches with R's."""
    input:
        code=sources("studies.edgewise.method_checks"),
        **item_numbers("edgewise", "model", "concentration", "baseline_swap"),
    output:
        checks=check_group("edgewise", "method"),
    log:
        log_file("edgewise_check_method"),
    params:
        **call("check_method"),
    shell:
        STEP


rule edgewise_check_election:
    """Compare the election results with the paper and the authors' code."""
    input:
        code=sources("studies.edgewise.election_checks"),
        printed=shipped("data/published/edgewise_table_1.csv"),
        reference=shipped("data/reference/edgewise/election_edge_statistics.csv"),
        **item_numbers("edgewise", *(name for name, entry in catalogue("edgewise").items.items() if entry.needs)),
    output:
        checks=check_group("edgewise", "election"),
    log:
        log_file("edgewise_check_election"),
    params:
        **call("check_election"),
    shell:
        STEP


rule edgewise:
    """Run the edgewise study alone."""
    input:
        *study_target("edgewise"),
