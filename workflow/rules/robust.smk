"""Optional: the simulations behind the MCD's default p-values. See docs/mcd.md."""


rule robust_level:
    """The share of clean rows that the MCD flags."""
    input:
        code=sources("studies.robust.tables"),
    output:
        csv="results/calibration/level.csv",
        md="results/calibration/level.md",
    log:
        "results/calibration/logs/level.log",
    params:
        **call("level", seed=SEED),
    shell:
        STEP


rule robust_gaps:
    """The share of clean rows that the MCD flags when they have missing values."""
    input:
        code=sources("studies.robust.tables"),
    output:
        csv="results/calibration/gaps.csv",
        md="results/calibration/gaps.md",
    log:
        "results/calibration/logs/gaps.log",
    params:
        **call("gaps", seed=SEED),
    shell:
        STEP


rule robust_power:
    """The MCD's detection rate along the shortest axis, beside covMcd's."""
    input:
        code=sources("studies.robust.tables"),
        reference=shipped("data/reference/robust/detection.json"),
    output:
        csv="results/calibration/power.csv",
        md="results/calibration/power.md",
    log:
        "results/calibration/logs/power.log",
    params:
        **call("power"),
    shell:
        STEP


rule robust_regularised_level:
    """The share of clean rows that the regularised MCD flags."""
    input:
        code=sources("studies.robust.regularised"),
    output:
        csv="results/calibration/regularised_level.csv",
        md="results/calibration/regularised_level.md",
    log:
        "results/calibration/logs/regularised_level.log",
    params:
        **call("level", seed=SEED),
    shell:
        STEP


rule robust_constants:
    """Refit the corrections; the output can replace the library's calibration_constants.py."""
    input:
        script=shipped("tools/calibrate_mcd.py"),
        code=sources("offkilter.robust.mcd.reweighting"),
    output:
        "results/calibration/calibration_constants.py",
    log:
        "results/calibration/logs/constants.log",
    resources:
        mem_mb=3000,
    shell:
        f"{PYTHON} {{input.script:q}} {{output:q}} > {{log:q}} 2>&1"


rule calibration:
    """Measure the MCD's level and power, and refit its corrections (about five CPU-minutes)."""
    input:
        rules.robust_level.output,
        rules.robust_gaps.output,
        rules.robust_power.output,
        rules.robust_regularised_level.output,
        rules.robust_constants.output,
