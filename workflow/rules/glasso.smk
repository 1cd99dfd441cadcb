"""Liu, Paffenroth, Zou and Zhou: anomaly detection via graphical lasso."""

GLASSO_PRINTED = shipped("data/published/glasso_tables_1_to_3.csv")


rule glasso_sweep_lam:
    """F1 along lam for Figure 1, and how lam="auto" compares."""
    input:
        code=sources("studies.glasso.automatic"),
    output:
        **items("glasso", "auto_lam", "auto_on_tables"),
        sweep=result("glasso", "work/lam.csv"),
    log:
        log_file("glasso_sweep_lam"),
    params:
        **call("sweep_lam", **seeded("glasso", "p", "n", "mean", "rho", "replicates", "lams", "table_replicates")),
    shell:
        STEP


rule glasso_contamination:
    """False and planted pairs on tables with extreme rows and cells, with and without robust=True."""
    input:
        code=sources("studies.glasso.contamination"),
    output:
        **items("glasso", "robust_on_tables"),
    log:
        log_file("glasso_contamination"),
    params:
        **call("contaminated_tables", **seeded("glasso", "contaminated_replicates")),
    shell:
        STEP


rule glasso_sweep_mean:
    """F1 along the size of the anomalies, for Figure 2."""
    input:
        code=sources("studies.glasso.simulation"),
    output:
        sweep=result("glasso", "work/mean.csv"),
    log:
        log_file("glasso_sweep_mean"),
    params:
        **call("sweep_mean", **seeded("glasso", "p", "n", "rho", "replicates", "means", "tuning_lams")),
    shell:
        STEP


rule glasso_tables:
    """Tables 1-3: F1 and iterations along rho, over several draws; and other readings of the design."""
    input:
        code=sources("studies.glasso.simulation"),
        printed=GLASSO_PRINTED,
    output:
        **items("glasso", "table_1", "table_2", "table_3", "readings"),
        draws=result("glasso", "work/table_draws.csv"),
    log:
        log_file("glasso_tables"),
    params:
        **call("tables", **seeded("glasso", "p", "n", "mean", "rho", "replicates", "table_draws")),
    shell:
        STEP


rule glasso_compare:
    """Accuracy and time against MCD and RPCA for Figure 4, in CPU seconds."""
    input:
        code=sources("studies.glasso.comparison"),
    output:
        comparison=result("glasso", "work/comparison.csv"),
    log:
        log_file("glasso_compare"),
    params:
        **call("compare", **seeded("glasso", "mean", "rho", "comparison", "widths", "slow_up_to")),
    shell:
        STEP


rule glasso_figures:
    """Figures 1-4."""
    input:
        code=sources("studies.glasso.figures"),
        lam=result("glasso", "work/lam.csv"),
        mean=result("glasso", "work/mean.csv"),
        comparison=result("glasso", "work/comparison.csv"),
    output:
        **items("glasso", "figure_1", "figure_2", "figure_3", "figure_4"),
    log:
        log_file("glasso_figures"),
    params:
        **call("figures", **seeded("glasso", "p", "n")),
    shell:
        STEP


rule glasso_networks:
    """Figures 5-7, on the substitute stock data."""
    input:
        code=sources("studies.glasso.networks"),
        stocks=dataset("stocks"),
    output:
        **items("glasso", "figure_5", "figure_6", "figure_7", "stock_fills"),
    log:
        log_file("glasso_networks"),
    params:
        **call("networks", **seeded("glasso", "rho", "stocks")),
    shell:
        STEP


rule glasso_check_solver:
    """The solver against the authors' software and R."""
    input:
        code=sources("studies.glasso.solver_checks"),
        authors=[shipped(f"data/reference/glasso/structure{structure}.json") for structure in (1, 2, 3)],
        r_glasso=shipped("data/reference/glasso/r_glasso.json"),
    output:
        checks=check_group("glasso", "solver"),
    log:
        log_file("glasso_check_solver"),
    params:
        **call("check_solver"),
    shell:
        STEP


rule glasso_check_synthetic:
    """The synthetic results against the paper."""
    input:
        **item_numbers("glasso", "table_1", "table_2", "table_3", "readings"),
        **item_numbers("glasso", "figure_1", "figure_2", "figure_3", "figure_4"),
        **item_numbers("glasso", "auto_lam", "auto_on_tables", "robust_on_tables"),
        code=sources("studies.glasso.checks"),
        draws=result("glasso", "work/table_draws.csv"),
        printed=GLASSO_PRINTED,
    output:
        checks=check_group("glasso", "synthetic"),
    log:
        log_file("glasso_check_synthetic"),
    params:
        **call("check_synthetic"),
    shell:
        STEP


rule glasso_check_stocks:
    """The networks against what the paper says of its own."""
    input:
        **item_numbers("glasso", "figure_5", "figure_6", "figure_7", "stock_fills"),
        code=sources("studies.glasso.stock_checks"),
    output:
        checks=check_group("glasso", "stocks"),
    log:
        log_file("glasso_check_stocks"),
    params:
        **call("check_stocks"),
    shell:
        STEP


rule glasso:
    """Run this study alone."""
    input:
        *study_target("glasso"),
