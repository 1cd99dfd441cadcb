"""Lindskou, Tvedebrink and Eriksen: outliers in mixed data, and the cover type example."""

MIXED = settings("mixed")
# Third-party rows stay among the downloads, out of results/.
COVERTYPE_ROWS = "data/raw/covertype_rows.csv"


rule mixed_rows:
    """Unpack the cover type rows from the authors' R file."""
    input:
        code=sources("studies.mixed.covertype"),
        covertype=dataset("covertype"),
    output:
        rows=COVERTYPE_ROWS,
    log:
        log_file("mixed_rows"),
    params:
        **call("unpack_rows"),
    shell:
        STEP


rule mixed_figure_1:
    """Figure 1: a decomposable mixed graph and its star graph."""
    input:
        code=sources("studies.mixed.graph_figures"),
    output:
        **item("mixed", "figure_1"),
    log:
        log_file("mixed_figure_1"),
    params:
        **call("figure_1"),
    shell:
        STEP


rule mixed_tests:
    """Test every cover type row in every class: with the authors' graphs and with ours."""
    input:
        code=sources("studies.mixed.analysis"),
        covertype=dataset("covertype"),
        rows=COVERTYPE_ROWS,
    output:
        tests=result("mixed", "work/tests.npz"),
        graphs=result("mixed", "work/graphs.json"),
    log:
        log_file("mixed_tests"),
    params:
        **call("run_tests", seed=SEED, simulations=MIXED["simulations"]),
    shell:
        STEP


rule mixed_forests:
    """Isolation Forest's rejection rates in every class, from several seeds."""
    input:
        code=sources("studies.mixed.forest"),
        rows=COVERTYPE_ROWS,
    output:
        rates=result("mixed", "work/forests.npz"),
    log:
        log_file("mixed_forests"),
    params:
        **call("run_forests", seed=SEED, alpha=MIXED["alpha"], trees=MIXED["trees"], forests=MIXED["forests"]),
    shell:
        STEP


rule mixed_graphs:
    """Figures 2 and 3, and our graphs beside the authors'."""
    input:
        code=sources("studies.mixed.graph_figures"),
        covertype=dataset("covertype"),
        graphs=result("mixed", "work/graphs.json"),
    output:
        **item("mixed", "figure_2", "authors_"),
        **item("mixed", "figure_3", "subgraph_"),
        **item("mixed", "learnt_graphs", "learnt_"),
    log:
        log_file("mixed_graphs"),
    params:
        **call("cover_type_graphs"),
    shell:
        STEP


rule mixed_assumptions:
    """Figure 4, Table 1 and the studentized residuals: how well the regressions fit class 7."""
    input:
        code=sources("studies.mixed.assumptions"),
        rows=COVERTYPE_ROWS,
    output:
        **item("mixed", "figure_4", "figure_"),
        **item("mixed", "table_1", "table_"),
        **item("mixed", "class_7_residuals", "residuals_"),
    log:
        log_file("mixed_assumptions"),
    params:
        **call("assumptions"),
    shell:
        STEP


rule mixed_performance:
    """Figures 5 and 6, with the authors' graphs and with ours."""
    input:
        code=sources("studies.mixed.performance"),
        covertype=dataset("covertype"),
        rows=COVERTYPE_ROWS,
        tests=result("mixed", "work/tests.npz"),
        graphs=result("mixed", "work/graphs.json"),
        forests=result("mixed", "work/forests.npz"),
    output:
        **item("mixed", "figure_5", "rates_"),
        **item("mixed", "figure_6", "sets_"),
        **item("mixed", "learnt_rejections", "learnt_rates_"),
        **item("mixed", "learnt_classes", "learnt_sets_"),
        **item("mixed", "graph_comparison", "comparison_"),
    log:
        log_file("mixed_performance"),
    params:
        **call("performance", alpha=MIXED["alpha"]),
    shell:
        STEP


rule mixed_level:
    """The share of clean rows that is flagged, with true and learnt graphs, with missing values and when trimming."""
    input:
        code=sources("studies.mixed.level"),
    output:
        **item("mixed", "level"),
        checks=check_group("mixed", "level"),
    log:
        log_file("mixed_level"),
    params:
        **call("level", seed=SEED, replicates=MIXED["level_replicates"]),
    shell:
        STEP


rule mixed_residuals:
    """Section 10.1: the distribution of the studentized residuals, as computed and as printed."""
    input:
        code=sources("studies.mixed.residuals"),
    output:
        **item("mixed", "residuals"),
        checks=check_group("mixed", "residuals"),
    log:
        log_file("mixed_residuals"),
    params:
        **call("residuals", seed=SEED),
    shell:
        STEP


rule mixed_robustness:
    """The share of a planted group that the plain and the robust fit find."""
    input:
        code=sources("studies.mixed.robustness"),
    output:
        **item("mixed", "robustness"),
        checks=check_group("mixed", "robustness"),
    log:
        log_file("mixed_robustness"),
    params:
        **call("robustness", seed=SEED, replicates=MIXED["robust_replicates"]),
    shell:
        STEP


rule mixed_decisions:
    """Our decisions, and the counts of Figures 5 and 6, against the authors'."""
    input:
        code=sources("studies.mixed.decisions"),
        covertype=dataset("covertype"),
        rows=COVERTYPE_ROWS,
        tests=result("mixed", "work/tests.npz"),
        printed_figure_6=shipped("data/published/mixed_figure_6.csv"),
    output:
        **item("mixed", "disagreements"),
        checks=check_group("mixed", "decisions"),
    log:
        log_file("mixed_decisions"),
    params:
        **call("decisions", seed=SEED, alpha=MIXED["alpha"], simulations=MIXED["simulations"]),
    shell:
        STEP


rule mixed_check_reference:
    """Deviances and graph selection against the authors' software, gRapHD, lm and statsmodels."""
    input:
        code=sources("studies.mixed.reference"),
        train=shipped("data/reference/mixed/small_train.csv"),
        new=shipped("data/reference/mixed/small_new.csv"),
        expected=shipped("data/reference/mixed/small_expected.json"),
        homogeneous=shipped("data/reference/mixed/homogeneous.json"),
    output:
        checks=check_group("mixed", "reference"),
    log:
        log_file("mixed_check_reference"),
    params:
        **call("check_reference"),
    shell:
        STEP


rule mixed_check_covertype:
    """The cover type graphs, regressions and claims against the paper and the authors' stored rates."""
    input:
        code=sources("studies.mixed.checks"),
        covertype=dataset("covertype"),
        rows=COVERTYPE_ROWS,
        tests=result("mixed", "work/tests.npz"),
        graphs=result("mixed", "work/graphs.json"),
        forests=result("mixed", "work/forests.npz"),
        table_1=result("mixed", "table_1.csv"),
        figure_4=result("mixed", "figure_4.csv"),
        comparison=result("mixed", "graph_comparison.csv"),
        printed_table_1=shipped("data/published/mixed_table_1.csv"),
    output:
        checks=check_group("mixed", "covertype"),
    log:
        log_file("mixed_check_covertype"),
    params:
        **call("check_cover_type", seed=SEED, alpha=MIXED["alpha"]),
    shell:
        STEP


rule mixed:
    """Run the mixed-type study alone."""
    input:
        *study_target("mixed"),
