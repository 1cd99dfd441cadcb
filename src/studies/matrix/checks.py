"""Checks of the printed distances, cutoffs and claims."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from studies.common.checks import Checks
from studies.common.job import Job
from studies.matrix.real_data import SAMPLES, printed_years
from studies.matrix.rules import ALPHA, FIGURES

INFERRED = "Two Dow-Jones cells are inferred"
NOT_OPTIMAL = "The paper's subsets are not the MCD optimum"
REWEIGHTED = "Two pairs of printed constants fit a reweighted estimator"
BORDERLINE = "The RGMD's flag of 1928 is within simulation error"
EXAMPLES = {"source": "paper, section 4.1", "basis": "paper"}

#: What the GMD flags in the paper's one sample, among the planted (True) or the clean matrices.
PRINTED_FLAGS = {("example_1", True): 1, ("example_3", True): 7, ("example_3", False): 4}
#: Regression values: the share of planted outliers that a rule flags, and its deviation between samples.
GMD_SHARES = {"example_1": (0.06, 0.05), "example_2": (0.77, 0.04), "example_3": (0.1, 0.03)}
REWEIGHTED_SHARES = {"example_1": (0.72, 0.23), "example_2": (1.0, 0.005), "example_3": (1.0, 0.0)}
#: The level of each exact test, and the standard errors that a mean may be off.
LEVEL, ERRORS = 0.005, 4


def check_paper(job: Job) -> None:
    checks = Checks("matrix")
    _distances(checks, job)
    _subsets(checks, job)
    _cutoffs(checks, job)
    _simulated_cutoffs(checks, job)
    _examples(checks, job)
    checks.write(job.output["checks"])


def _distances(checks: Checks, job: Job) -> None:
    ours = pd.read_csv(job.input["distances"], index_col=["sample", "year"])
    tables = {
        f"table_{i}": pd.read_csv(path, index_col="year") for i, path in enumerate(job.input["tables"], 1)
    }
    for item, printed in tables.items():
        sample = "dow_jones" if item == "table_1" else "ford"
        source = f"paper, {item.replace('table_', 'Table ')}"
        for year, row in printed.iterrows():
            for name, note in (("gmd", ""), ("rgmd", "Given the paper's subset.")):
                note += " With the two inferred cells." * (sample == "dow_jones")
                observed = ours.loc[(sample, year), name]
                checks.close(
                    f"{item}.{name}.{year}",
                    item,
                    row[name],
                    observed,
                    1e-6,
                    source=source,
                    basis="paper",
                    note=note,
                )
    gap = (ours.loc["dow_jones", "gmd_as_given"] - tables["table_1"]["gmd"]).abs().max()
    why = {
        "source": "regression value",
        "basis": "own",
        "explained": INFERRED,
        "note": "Largest GMD error without those cells.",
    }
    checks.close("table_1.as_given", "table_1", 0.78, gap, 0.005, **why)
    for (sample, kind), years in printed_years(job.input["years"]).items():
        if kind != "left_out":
            flagged = ours.loc[sample].query(f"{kind}_outlier").index.tolist()
            checks.equal(
                f"{sample}.{kind}_years",
                FIGURES[sample],
                years,
                flagged,
                source="paper, section 4.2",
                basis="paper",
            )


def _subsets(checks: Checks, job: Job) -> None:
    subsets = pd.read_csv(job.input["subsets"], index_col=["sample", "subset"])
    why = {"source": "regression value, by enumeration", "basis": "own", "explained": NOT_OPTIMAL}
    optimum = subsets.loc[("ford", "optimum"), "left_out"]
    checks.equal("ford.optimum", "optimal_subsets", "1998 1999 2000 2001 2005 2014 2015", optimum, **why)
    checks.equal("ford.rank", "optimal_subsets", 10, subsets.loc[("ford", "paper"), "rank"], **why)
    why |= {"source": "the data: equal Q3 and Q4 divisors in 13 years", "basis": "theory"}
    objective = subsets.loc[("dow_jones", "optimum"), "log_determinant"]
    checks.equal("dow_jones.exact_fit", "optimal_subsets", -np.inf, objective, **why)
    papers, best = (subsets.loc[("dow_jones", kind), "left_out"] for kind in ("paper", "best nonsingular"))
    checks.equal(
        "dow_jones.best_nonsingular", "optimal_subsets", papers, best, source="paper, Table 1", basis="paper"
    )


def _cutoffs(checks: Checks, job: Job) -> None:
    ours = pd.read_csv(job.input["cutoffs"], index_col=["sample", "constants"])
    for sample, printed in pd.read_csv(job.input["printed_cutoffs"], index_col="sample").iterrows():
        for name, note in (("gmd_cutoff", ""), ("rgmd_cutoff", "From the printed m and c.")):
            # Seven digits are printed, of the cutoff and of the constants behind it.
            tolerance, observed = 1e-6 * printed[name], ours.loc[(sample, "printed"), name]
            why = {"source": "paper, section 4", "basis": "paper", "note": note}
            checks.close(f"{sample}.{name}", FIGURES[sample], printed[name], observed, tolerance, **why)
        if sample in ("example_1", "example_2"):
            raw, reweighted = (ours.loc[(sample, kind)] for kind in ("simulated", "reweighted"))
            for name in ("c", "rgmd_cutoff"):
                note = f"Reweighting must close three quarters of the gap from the raw MCD's {raw[name]:.3f}."
                why = {**EXAMPLES, "explained": REWEIGHTED, "note": note}
                tolerance, check = abs(printed[name] - raw[name]) / 4, f"{sample}.printed_{name}"
                checks.close(check, "cutoffs", printed[name], reweighted[name], tolerance, **why)


def _simulated_cutoffs(checks: Checks, job: Job) -> None:
    """The real data's cutoffs are themselves simulated, so they and the flags near them have an error."""
    table = pd.read_csv(job.input["cutoffs"], index_col=["sample", "constants"])
    ours, errors = table["rgmd_cutoff"], table["rgmd_cutoff_se"]
    for sample in SAMPLES:
        printed, simulated, error = (
            ours[sample, "printed"],
            ours[sample, "simulated"],
            errors[sample, "simulated"],
        )
        why: dict[str, Any] = {"source": "paper, section 4.2", "basis": "paper"}
        why["note"] = f"From our own simulated m and c, within {ERRORS} of their standard errors."
        checks.close(f"{sample}.simulated_cutoff", "cutoffs", printed, simulated, ERRORS * error, **why)
    for sample in ours.xs("adjusted", level="constants").dropna().index:
        asymptotic, adjusted = (
            abs(ours[sample, kind] - ours[sample, "simulated"]) for kind in ("asymptotic", "adjusted")
        )
        why = {"source": "Hardin and Rocke (2005)", "basis": "theory"}
        why["note"] = (
            "How far the adjusted cutoff is from the simulated one; the bound is the asymptotic one's."
        )
        checks.between(f"{sample}.adjusted_is_nearer", "cutoffs", adjusted, high=asymptotic, **why)
    distance = pd.read_csv(job.input["distances"], index_col=["sample", "year"])["rgmd"]["dow_jones", 1928]
    cutoff, error = ours["dow_jones", "simulated"], errors["dow_jones", "simulated"]
    note = (
        f"The RGMD of 1928 is {(distance - cutoff) / error:+.1f} standard errors from our simulated cutoff, "
    )
    note += f"and {distance / ours['dow_jones', 'printed'] - 1:.2%} above the printed one."
    why = {"source": "our simulated cutoff", "basis": "own", "explained": BORDERLINE, "note": note}
    checks.close("dow_jones.borderline_1928", "figure_4", cutoff, distance, ERRORS * error, **why)


def _examples(checks: Checks, job: Job) -> None:
    cutoffs = pd.read_csv(job.input["printed_cutoffs"], index_col="sample")
    for sample, points in pd.read_csv(job.input["examples"]).groupby("sample"):
        flags = points[["replicate", "planted"]].assign(
            gmd=points["gmd"] > cutoffs.loc[sample, "gmd_cutoff"],
            rgmd=points["rgmd"] > cutoffs.loc[sample, "rgmd_cutoff"],
            reweighted=points["reweighted_rgmd"] > cutoffs.loc[sample, "rgmd_cutoff"],
        )
        _robust_flags(checks, str(sample), flags)
        _classical_flags(checks, str(sample), flags)
        if sample == "example_3":
            _bands(checks, points)


def _bands(checks: Checks, points: pd.DataFrame) -> None:
    """Figure 3's labels: the two widest gaps in a sample's RGMDs separate the three groups that it names."""
    misplaced = 0
    for _, sample in points.sort_values("rgmd").groupby("replicate"):
        gaps = sample["rgmd"].diff()
        band = (gaps >= gaps.nlargest(2).min()).cumsum()
        misplaced += int((band != np.select([sample["in_subset"], sample["planted"]], [0, 2], 1)).sum())
    note = "Matrices outside the band of their group: the MCD subset, the other clean ones, the planted ones."
    checks.equal(
        "example_3.bands", "figure_3", 0, misplaced, source="Figure 3's labels", basis="own", note=note
    )


def _robust_flags(checks: Checks, sample: str, flags: pd.DataFrame) -> None:
    planted, clean = flags[flags["planted"]], flags[~flags["planted"]]
    n_samples = flags["replicate"].nunique()
    n_planted = len(planted) // n_samples
    note = f"Share of planted outliers above the printed cutoff, in {n_samples} samples. At the bound, the "
    note += f"paper's one sample finds all {n_planted} with probability 0.05."
    why = {**EXAMPLES, "low": 0.05 ** (1 / n_planted), "note": note}
    checks.between(f"{sample}.rgmd_finds", FIGURES[sample], planted["rgmd"].mean(), **why)
    shares = planted.groupby("replicate")["reweighted"].mean()
    _check_share(checks, f"{sample}.reweighted_share", FIGURES[sample], shares, *REWEIGHTED_SHARES[sample])
    if sample != "example_3":
        why = {"source": "the cutoff's level", "basis": "theory", "explained": REWEIGHTED}
        why["note"] = "Share of clean matrices above the printed cutoff."
        checks.between(f"{sample}.raw_exceeds_level", FIGURES[sample], clean["rgmd"].mean(), low=ALPHA, **why)
        share = clean["reweighted"].mean()
        checks.between(f"{sample}.reweighted_keeps_level", FIGURES[sample], share, high=ALPHA, **why)


def _classical_flags(checks: Checks, sample: str, flags: pd.DataFrame) -> None:
    """Against the paper's one sample, which says little, and so against our own long-run share too."""
    n_samples, item = flags["replicate"].nunique(), FIGURES[sample]
    for planted, name in ((True, "gmd_is_masked"), (False, "gmd_false_flags")):
        if (theirs := PRINTED_FLAGS.get((sample, planted))) is not None:
            ours = flags.loc[flags["planted"] == planted, "gmd"]
            size = len(ours) // n_samples
            pvalue = stats.fisher_exact([[theirs, size - theirs], [ours.sum(), (~ours).sum()]]).pvalue
            shown = {"expected": theirs, "observed": round(ours.mean() * size, 2)}
            kind = "planted" if planted else "clean"
            note = f"Flags among {size} {kind} matrices; ours is the mean of {n_samples} samples."
            why = {**EXAMPLES, "tolerance": f"Fisher's exact test, p > {LEVEL}", "note": note}
            checks.record(f"{sample}.{name}", item, pvalue > LEVEL, **shown, **why)
    shares = flags[flags["planted"]].groupby("replicate")["gmd"].mean()
    if (sample, True) not in PRINTED_FLAGS:
        why = {**EXAMPLES, "note": "Samples in which the GMD finds some planted outliers and misses others."}
        checks.equal(
            f"{sample}.gmd_is_masked", item, n_samples, int(shares.between(0, 1, "neither").sum()), **why
        )
    _check_share(checks, f"{sample}.gmd_share", item, shares, *GMD_SHARES[sample])


def _check_share(
    checks: Checks, name: str, item: str, shares: pd.Series, share: float, deviation: float
) -> None:
    note = f"Share of planted outliers above the printed cutoff, within {ERRORS} standard errors."
    why = {"source": "regression value", "basis": "own", "note": note}
    checks.close(name, item, share, shares.mean(), ERRORS * deviation / np.sqrt(len(shares)), **why)
