"""Table 5: error rates over the replicates, and their checks."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from offkilter.robust import hardin_rocke_asymptotic, subset_size
from studies.common.checks import Checks
from studies.common.job import Job
from studies.common.outputs import save_table
from studies.matrix.rules import ALPHA

PAPER = {"source": "paper, Table 5", "basis": "paper"}
PAPER_REPLICATES = 15

#: The chance that a correct implementation fails any of the table's 16 x 3 random comparisons with
#: the paper is 1%. This is the level of each.
LEVEL = 0.01 / 48

DOUBTFUL_SHAPE, TOO_HIGH = (30, 42), "One PFP in Table 5 is not reproduced"
SCALED = "Table 5's zero false alarms need the factors of covMcd"

#: Regression values: the unscaled RGMD's false flags per replicate, by cells. The paper prints none.
FALSE_FLAGS = {252: 0.37, 324: 0.8, 540: 3.0, 756: 6.6, 900: 9.7, 1260: 14.1, 1764: 13.2}
OUR_COUNTS: dict[str, Any] = {"source": "regression value", "basis": "own"}

#: With under six subset members per cell the asymptotic F distribution is conservative, so its nominal level
#: is no reference there. Regression value: the level from these many cells, which falls to 1.3% at 1,764.
WIDE, WIDE_LEVEL = 900, 0.017

#: The F distribution is an approximation, and the counts above depend on how far the search is driven. Both
#: are held to this factor either way.
SLACK = 1.6


def _replicates(files: list[Path]) -> pd.DataFrame:
    return pd.concat(map(pd.read_csv, files), ignore_index=True)


def _rates(counts: pd.DataFrame) -> pd.DataFrame:
    """Mean percentages by shape. "consistent" and "covmcd" are the RGMD with its covariance scaled."""
    rates, clean = counts[["rows", "columns"]].copy(), counts["n"] - counts["planted"]
    for rule in ("gmd", "rgmd", "consistent", "covmcd"):
        missed, false = counts[f"{rule}_missed"], counts[f"{rule}_false"]
        name = rule if rule.endswith("gmd") else f"{rule}_rgmd"
        rates[f"{name}_pfn"] = 100 * missed / counts["planted"]
        rates[f"{name}_pfp"] = 100 * false / np.maximum(counts["planted"] - missed + false, 1)
        rates[f"{name}_clean_flagged"] = 100 * false / clean
    rates["gmd_expected_clean_flagged"] = 100 * counts["gmd_expected_false"] / clean
    rates["rgmd_new_flagged"] = 100 * counts["new_flagged"] / counts["new"]
    rates["covmcd_rgmd_new_flagged"] = 100 * counts["covmcd_new_flagged"] / counts["new"]
    rates = rates.join(counts[["covmcd_factor", "gmd_seconds", "rgmd_seconds"]])
    return rates.groupby(["rows", "columns"], as_index=False).mean()


def table_5(job: Job) -> None:
    counts = _replicates(job.input["replicates"])
    rates = _rates(counts).assign(replicates=len(job.input["replicates"]))
    columns = {
        "gmd_pfn": ("GMD PFN", 2),
        "gmd_pfp": ("GMD PFP", 3),
        "gmd_clean_flagged": ("GMD FPR", 3),
        "gmd_seconds": ("GMD seconds", 2),
        "rgmd_pfn": ("RGMD PFN", 2),
        "rgmd_pfp": ("RGMD PFP", 3),
        "rgmd_clean_flagged": ("RGMD FPR", 3),
        "covmcd_rgmd_pfp": ("Scaled RGMD PFP", 3),
        "rgmd_seconds": ("RGMD seconds", 2),
        "rgmd_new_flagged": ("RGMD level", 2),
    }
    shown = _shapes(rates).assign(
        **{title: rates[name].map(f"{{:.{digits}f}}".format) for name, (title, digits) in columns.items()}
    )
    note = f"Means of {len(job.input['replicates'])} replicates, in percent; processor seconds on one thread."
    if left_out := len(job.params["sides"]) ** 2 - len(rates):
        note += f" This scale leaves out the {left_out} shapes of over {job.params['most_cells']} cells."
    save_table(job, rates, shown, note, prefix="table_5_")
    _false_flags_table(job, counts, pd.read_csv(job.input["printed"], index_col=["rows", "columns"]))


def _shapes(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({"Shape": table["rows"].astype(str) + " x " + table["columns"].astype(str)})


def _false_flags_table(job: Job, counts: pd.DataFrame, printed: pd.DataFrame) -> None:
    """The counts behind the PFPs: the GMD's beside their expectation, and the RGMD's under each scaling."""
    by_shape = counts.groupby(["rows", "columns"])
    numbers = by_shape[
        ["gmd_false", "gmd_expected_false", "rgmd_false", "consistent_false", "covmcd_false"]
    ].sum()
    numbers = numbers.assign(
        printed_gmd_false=_implied_false_flags(printed, "gmd", counts["planted"].iloc[0]).round(),
        least_factor=by_shape["least_factor"].max(),
        covmcd_factor=by_shape["covmcd_factor"].mean(),
        covmcd_rgmd_new_flagged=100 * by_shape["covmcd_new_flagged"].sum() / by_shape["new"].sum(),
        replicates=by_shape.size(),
    ).reset_index()
    titles = {
        "printed_gmd_false": f"GMD, printed ({PAPER_REPLICATES} replicates)",
        "gmd_false": "GMD",
        "gmd_expected_false": "GMD, expected",
        "rgmd_false": "RGMD, unscaled",
        "consistent_false": "With consistency factor",
        "covmcd_false": "With both factors",
        "least_factor": "Factor needed",
        "covmcd_factor": "Both factors",
        "covmcd_rgmd_new_flagged": "Level with both, %",
    }
    shown = _shapes(numbers).join(
        numbers.round({"gmd_expected_false": 1})[list(titles)].rename(columns=titles)
    )
    note = f"Totals of {len(job.input['replicates'])} replicates. The paper prints no false flag of the RGMD."
    save_table(job, numbers, shown, note, prefix="table_5_false_flags_")


def _implied_false_flags(printed: Any, rule: str, n_planted: int) -> Any:
    """The total count behind a printed PFP, read as the share of flags that are false."""
    found, share = n_planted * (1 - printed[f"{rule}_pfn"] / 100), printed[f"{rule}_pfp"] / 100
    return PAPER_REPLICATES * found * share / (1 - share)


def check_table_5(job: Job) -> None:
    checks, counts = Checks("matrix"), _replicates(job.input["replicates"])
    table = pd.read_csv(job.input["printed"], index_col=["rows", "columns"])
    for (rows, columns), shape in counts.groupby(["rows", "columns"]):
        name, printed = f"table_5.{rows}x{columns}", table.loc[rows, columns]
        _check_classical(checks, name, shape, printed)
        if (rows, columns) == DOUBTFUL_SHAPE:
            _check_doubtful_pfp(checks, name, counts, table)
        else:
            _check_false_flags(checks, f"{name}.gmd_pfp", shape, "gmd", printed)
        _check_robust(checks, name, shape, printed)
        _check_cutoff(checks, name, shape)
    _check_totals(checks, counts, table)
    _check_factors(checks, counts, pd.read_csv(job.input["factors"], index_col="cells"))
    _check_trends(checks, counts)
    checks.write(job.output["checks"])


def _check_false_flags(
    checks: Checks, name: str, counts: pd.DataFrame, rule: str, printed: pd.Series, **why: str
) -> None:
    """The exact test that two Poisson counts have one rate: ours, and the one behind the printed PFP."""
    column, paper_rule = ("covmcd_rgmd_pfp", "rgmd") if rule == "covmcd" else (f"{rule}_pfp", rule)
    theirs = round(_implied_false_flags(printed, paper_rule, counts["planted"].iloc[0]))
    ours, share = int(counts[f"{rule}_false"].sum()), len(counts) / (len(counts) + PAPER_REPLICATES)
    pvalue = stats.binomtest(ours, ours + theirs, share).pvalue if ours + theirs else 1.0
    counted = (
        f"False flags: {ours} in our {len(counts)} replicates, {theirs} in the paper's {PAPER_REPLICATES}"
    )
    checks.record(
        name,
        "table_5",
        pvalue > LEVEL,
        expected=printed[f"{paper_rule}_pfp"],
        observed=round(_rates(counts)[column].item(), 5),
        tolerance=f"exact Poisson test, p > {LEVEL:.1g}",
        **{**PAPER, **why, "note": f"{why.get('note', '')} {counted} (p = {pvalue:.2g})."},
    )


def _check_count(
    checks: Checks, name: str, count: int, mean: float, note: str, slack: float = SLACK, **why: str
) -> None:
    """A Poisson count whose mean is known to within the factor ``slack``."""
    low, high = stats.poisson.ppf(LEVEL / 2, mean / slack), stats.poisson.isf(LEVEL / 2, mean * slack)
    within = f"within a factor {slack} " if slack > 1 else ""
    note += f" The bounds are Poisson quantiles for a mean {within}of {mean:.3g}."
    checks.between(name, why.pop("item", "table_5"), count, low, high, note=note, **why)


def _check_classical(checks: Checks, name: str, counts: pd.DataFrame, printed: pd.Series) -> None:
    z = stats.norm.isf(LEVEL / 2)
    variance = printed["gmd_pfn"] * (100 - printed["gmd_pfn"]) / counts["planted"].iloc[0]
    error = np.sqrt(variance * (1 / len(counts) + 1 / PAPER_REPLICATES))
    why = {**PAPER, "note": f"{z:.1f} binomial standard errors of the difference."}
    ours = _rates(counts)["gmd_pfn"].item()
    checks.close(f"{name}.gmd_pfn", "table_5", printed["gmd_pfn"], ours, z * error, **why)


def _check_doubtful_pfp(checks: Checks, name: str, counts: pd.DataFrame, table: pd.DataFrame) -> None:
    """A shape and its transpose are one design. Set all of their counts against its expected count."""
    rows, columns = DOUBTFUL_SHAPE
    both = counts[counts["rows"] * counts["columns"] == rows * columns]
    ours, rate = both[both["rows"] == rows], both["gmd_expected_false"].mean()
    printed, twin = table.loc[rows, columns], table.loc[columns, rows]
    theirs, twins = (
        round(_implied_false_flags(entry, "gmd", both["planted"].iloc[0])) for entry in (printed, twin)
    )
    mean = rate * PAPER_REPLICATES
    note = (
        f"Printed as {printed['gmd_pfp']}: {theirs} false flags where {mean:.1f} are expected. So many have "
        f"probability {stats.poisson.sf(theirs - 1, mean):.1g}. Held to {columns} x {rows}, the same design."
    )
    _check_false_flags(checks, f"{name}.gmd_pfp", ours, "gmd", twin, not_reproduced=TOO_HIGH, note=note)
    for whose, count, n, basis, note in (
        ("our", ours["gmd_false"].sum(), len(ours), "theory", f"Our false flags at {rows} x {columns}."),
        ("twin", twins, PAPER_REPLICATES, "paper", f"The paper's false flags at {columns} x {rows}."),
    ):
        why = {"source": "the design's expected count", "basis": basis, "item": "table_5_false_flags"}
        _check_count(checks, f"{name}.{whose}_count_is_chance", count, rate * n, note, 1, **why)


def _check_robust(checks: Checks, name: str, counts: pd.DataFrame, printed: pd.Series) -> None:
    """The printed zeros: from the unscaled RGMD where that gives them, and else as covMcd scales it."""
    missed, cells = _rates(counts)[["rgmd_pfn", "covmcd_rgmd_pfn"]].max(axis=None), np.prod(printed.name)
    note = "The larger of the rates with and without covMcd's factors."
    checks.close(f"{name}.rgmd_pfn", "table_5", printed["rgmd_pfn"], missed, 0, note=note, **PAPER)
    if cells not in FALSE_FLAGS:
        return _check_false_flags(checks, f"{name}.rgmd_pfp", counts, "rgmd", printed)
    unscaled, consistent = counts[["rgmd_false", "consistent_false"]].sum()
    note = f"With both factors. With none we count {unscaled}, and with the consistency factor {consistent}."
    _check_false_flags(checks, f"{name}.rgmd_pfp", counts, "covmcd", printed, explained=SCALED, note=note)
    mean, note = FALSE_FLAGS[cells] * len(counts), "False flags without a factor, in all replicates."
    return _check_count(checks, f"{name}.rgmd_unscaled", unscaled, mean, note, **OUR_COUNTS)


def _check_cutoff(checks: Checks, name: str, counts: pd.DataFrame) -> None:
    """The printed zeros would follow from any cutoff that is far too high, so the cutoff is checked too."""
    rows, columns, n = counts[["rows", "columns", "n"]].iloc[0].tolist()
    cells = rows * columns
    m, c = hardin_rocke_asymptotic(n, cells, subset_size(n, cells, None))
    cutoff = m * cells / (c * (m - cells + 1)) * stats.f.isf(ALPHA, cells, m - cells + 1)
    why = {"source": "paper, equation 6", "basis": "theory", "note": "The squared cutoff that the rule used."}
    checks.close(f"{name}.rgmd_cutoff", "table_5", cutoff, counts["rgmd_cutoff"].mean(), 1e-7 * cutoff, **why)
    level, why = ALPHA, {"source": "the cutoff's level", "basis": "theory"}
    if cells >= WIDE:
        level, why = WIDE_LEVEL, OUR_COUNTS
    n_new, n_flagged = counts[["new", "new_flagged"]].sum()
    note = f"Flags among {n_new:,} new clean matrices."
    _check_count(checks, f"{name}.rgmd_level", n_flagged, level * n_new, note, SLACK, **why)


def _check_totals(checks: Checks, counts: pd.DataFrame, table: pd.DataFrame) -> None:
    """Single shapes have so few false flags that their checks are weak; sums have enough."""
    implied = _implied_false_flags(table[table["gmd_pfp"] > 0], "gmd", counts["planted"].iloc[0])
    note = (
        "The false flags behind each printed PFP, if it is a share of the flags, are a whole number. A mean "
    )
    note += "of shares is not quite the share of the sums, so they may be 1% off."
    checks.close(
        "table_5.pfp_reading", "table_5", implied.round(), implied, 0.01 * implied, note=note, **PAPER
    )
    why = {"source": "the design's expected count", "basis": "theory", "item": "table_5_false_flags"}
    total, mean = counts["gmd_false"].sum(), counts["gmd_expected_false"].sum()
    _check_count(checks, "table_5.gmd_false_flags", total, mean, "False flags at all shapes.", 1, **why)
    means = (counts["rows"] * counts["columns"]).map(FALSE_FLAGS).dropna()
    if means.empty:
        return
    unscaled, consistent, scaled = counts.loc[
        means.index, ["rgmd_false", "consistent_false", "covmcd_false"]
    ].sum()
    note = f"False flags at all shapes of {min(FALSE_FLAGS)} cells or more, "
    _check_count(checks, "table_5.rgmd_unscaled", unscaled, means.sum(), note + "unscaled.", **OUR_COUNTS)
    note += (
        f"with both factors. With none there are {unscaled}, and with the consistency factor {consistent}."
    )
    checks.equal("table_5.rgmd_false_flags", "table_5", 0, int(scaled), explained=SCALED, note=note, **PAPER)


def _check_factors(checks: Checks, counts: pd.DataFrame, reference: pd.DataFrame) -> None:
    """covMcd divides by h - 1 where the rule divides by h, and then applies its two factors."""
    ours = counts.groupby(counts["rows"] * counts["columns"])["covmcd_factor"].mean()
    theirs = reference.loc[ours.index].eval("h / (h - 1) * consistency * small_sample")
    why = {"source": f"{reference['source'].iloc[0]}, .MCDcons and .MCDcnp2", "basis": "R"}
    checks.close("table_5.covmcd_factors", "table_5_false_flags", theirs, ours, 1e-9, **why)


def _check_trends(checks: Checks, counts: pd.DataFrame) -> None:
    """With more cells the GMD misses fewer outliers, and flags more clean matrices."""
    cells = counts["rows"] * counts["columns"]
    for name, column, alternative, what in (
        ("gmd_pfn_falls", "gmd_missed", "less", "missed outliers"),
        ("gmd_pfp_rises", "gmd_expected_false", "greater", "expected false flags"),
    ):
        if cells.max() >= min(FALSE_FLAGS):  # Smaller shapes have no false flags, and much the same PFN.
            trend = stats.kendalltau(cells, counts[column], alternative=alternative)
            note = f"One-sided p-value of Kendall's tau ({trend.statistic:.2f}) between cells and {what}."
            why: dict[str, Any] = {"source": "paper, section 5", "basis": "paper", "note": note}
            checks.between(f"table_5.{name}", "table_5", trend.pvalue, high=0.01, **why)
