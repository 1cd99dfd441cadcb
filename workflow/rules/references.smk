"""Optional: rerun the R scripts behind data/reference/.

The committed files are no rule's outputs, so nothing else ever needs R. Compare the new files with
them, and copy them over to adopt them.
"""

R_REFERENCES = {
    "robust": ("robust_references.R", ["qn", "lts", "mcd", "detection"]),
    "mrcd": ("mrcd_references.R", ["mrcd"]),
    "mixed": ("mixed_homogeneous.R", ["homogeneous"]),
    "glasso": ("glasso_references.R", ["r_glasso"]),
}


for area, (script_name, names) in R_REFERENCES.items():

    rule:
        name:
            f"references_{area}"
        input:
            script=shipped(f"workflow/r/{script_name}"),
        output:
            [f"results/references/{area}/{name}.json" for name in names],
        log:
            f"results/references/logs/{area}.log",
        params:
            folder=subpath(output[0], parent=True),
        shell:
            "Rscript {input.script:q} {params.folder:q} > {log:q} 2>&1"


rule references_matrix:
    """covMcd's factors at the sizes of the matrix paper's Table 5."""
    input:
        script=shipped("workflow/r/matrix_covmcd_factors.R"),
    output:
        "results/references/matrix/covmcd_factors.csv",
    log:
        "results/references/logs/matrix.log",
    shell:
        "Rscript {input.script:q} {output:q} > {log:q} 2>&1"


rule from_r_plan:
    """The R calls of docs/from-r.md, and seeded inputs for them."""
    input:
        code=sources("studies.robust.from_r"),
        page=shipped("docs/from-r.md"),
    output:
        plan="results/from_r/plan.json",
    log:
        "results/from_r/logs/plan.log",
    params:
        **call("write_plan", seed=SEED),
    shell:
        STEP


rule from_r_values:
    """R's results for those calls. The tests hold the copy in data/reference/robust/."""
    input:
        script=shipped("workflow/r/from_r.R"),
        plan=rules.from_r_plan.output.plan,
    output:
        "results/references/robust/from_r.json",
    log:
        "results/from_r/logs/values.log",
    shell:
        "Rscript {input.script:q} {input.plan:q} {output:q} > {log:q} 2>&1"


rule from_r_rows:
    """Run the Python side of docs/from-r.md, and fail if a row differs from R."""
    input:
        code=sources("studies.robust.from_r"),
        page=shipped("docs/from-r.md"),
        values="results/references/robust/from_r.json",
    output:
        csv="results/from_r/rows.csv",
        md="results/from_r/rows.md",
    log:
        "results/from_r/logs/rows.log",
    params:
        **call("check_rows"),
    shell:
        STEP


rule from_r_example_fits:
    """The example data of robustbase and rrcov with R's best subsets. They are never committed."""
    input:
        script=shipped("workflow/r/example_fits.R"),
    output:
        "results/from_r/example_fits.json",
    log:
        "results/from_r/logs/example_fits.log",
    shell:
        "Rscript {input.script:q} {output:q} > {log:q} 2>&1"


rule from_r_objectives:
    """Our MCD determinant and LTS objective beside robustbase's, on those data."""
    input:
        code=sources("studies.robust.objectives"),
        fits="results/from_r/example_fits.json",
    output:
        csv="results/from_r/objectives.csv",
        md="results/from_r/objectives.md",
    log:
        "results/from_r/logs/objectives.log",
    params:
        **call("compare"),
    shell:
        STEP


rule from_r:
    """Hold docs/from-r.md to the installed robustbase and rrcov."""
    input:
        rules.from_r_rows.output,
        rules.from_r_objectives.output,


rule references:
    """Regenerate the R references in results/references/."""
    input:
        [f"results/references/{area}/{name}.json" for area, (_, names) in R_REFERENCES.items() for name in names],
        rules.from_r_values.output,
        rules.references_matrix.output,
        rules.references_edgewise.output,
