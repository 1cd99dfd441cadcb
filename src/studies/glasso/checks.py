"""The synthetic results against the paper."""

from typing import Any

import numpy as np
import pandas as pd

from offkilter.core.arrays import Floats
from studies.common.checks import Checks
from studies.common.job import Job
from studies.glasso.designs import HISTOGRAM_MEANS

OURS = "Robust graphical lasso"
OWN: dict[str, Any] = {"source": "regression value", "basis": "own"}

# Headings in docs/discrepancies.md.
DESIGN = "The synthetic design is inferred"
SMALL_ENTRIES = "Small false entries make the F1 score vary from draw to draw"
ITERATIONS = "Table 1's iteration counts are up to two passes above ours"
KEPT = "F keeps part of each anomaly"
SIZES = "Figure 3's F1 score of 0.7 is reached only roughly"
SPEED = "Our RPCA is not much slower"

#: One wrong pair and three, of 0.0017 each, with the rounding of a printed F1 score.
ONE_PAIR, F1_SLACK = 0.0022, 0.0055

#: Half the last digit of a printed F1 score.
ROUNDING = 0.0005

#: "Much faster", in CPU time.
MUCH_SLOWER = 4

#: The F1 score above which Figure 4's baselines count as accurate.
ACCURATE = 0.75

#: The number of variables in the paper's experiments. Its text gives no range for Figure 4.
PAPER_P = 200


def _paper(place: str) -> dict[str, Any]:
    return {"source": f"paper, {place}", "basis": "paper"}


def check_synthetic(job: Job) -> None:
    checks = Checks("glasso")
    read = {name: pd.read_csv(path) for name, path in job.input.items()}
    for structure, printed in read["printed"].groupby("structure"):
        draws = read["draws"][read["draws"]["structure"] == structure]
        _scores(checks, int(structure), printed, draws)
        _passes(checks, int(structure), printed, read[f"table_{structure}"])
    _readings(checks, read["readings"].set_index(["diagonal", "structure"]))
    _figure_1(checks, read["figure_1"])
    _figure_2(checks, read["figure_2"])
    _figure_3(checks, read["figure_3"])
    _figure_4(checks, read["figure_4"])
    _automatic(checks, read["auto_lam"], read["auto_on_tables"])
    _robust(checks, read["robust_on_tables"].set_index("contamination"))
    checks.write(job.output["checks"])


def _nearest_draw(draws: pd.DataFrame, column: str, printed: pd.Series) -> Floats:
    """A column of the one draw that is closest to the printed column over all rho."""
    values = draws.pivot(index="draw", columns="rho", values=column).to_numpy()
    return np.asarray(values[np.abs(values - printed.to_numpy()).max(axis=1).argmin()])


def _scores(checks: Checks, structure: int, printed: pd.DataFrame, draws: pd.DataFrame) -> None:
    item, paper = f"table_{structure}", _paper(f"Table {structure}")
    name, nearest = f"{item}.f1_nonzero", _nearest_draw(draws, "f1_nonzero", printed["f1"])
    note = "Every nonzero entry counts. The one draw of ours that is nearest to the printed column."
    if structure == 2:
        note += " Its lowest score over rho; the paper prints 0.998 throughout."
        checks.between(name, item, nearest.min(), 0.93, 0.99, note=note, not_reproduced=SMALL_ENTRIES, **OWN)
    else:
        note += " Three wrong pairs are allowed. Most draws score lower." if structure == 1 else ""
        checks.close(
            name, item, printed["f1"], nearest, F1_SLACK if structure == 1 else ROUNDING, note=note, **paper
        )
    # Table 3 is matched without this threshold, so there it marks no difference from the paper.
    why = paper | {"explained": SMALL_ENTRIES if structure < 3 else None}
    note = "Only entries above 1 count. The nearest draw, to within one pair."
    nearest = _nearest_draw(draws, "f1_above_1", printed["f1"])
    checks.close(f"{item}.f1", item, printed["f1"], nearest, ONE_PAIR, note=note, **why)
    by_draw = draws.groupby("draw")["f1_above_1"]
    note = "Only entries above 1 count. The most that F1 varies with rho in any draw."
    widest = (by_draw.max() - by_draw.min()).max()
    checks.between(f"{item}.robust_to_rho", item, widest, high=0.01, note=note, **why)
    note = "The least share of the anomalies found in any draw. Table 3's penalty hides two of 598."
    checks.between(f"{item}.recall", item, draws["recall"].min(), low=0.995, note=note, **paper)
    note = "S = M, counting entries above 1: that threshold does nothing without the solver."
    checks.between(f"{item}.f1_no_solver", item, draws["f1_no_solver"].max(), high=0.05, note=note, **OWN)
    note = "The median share of an anomalous covariance that stays in F, which the paper calls clean."
    kept, why = {1: 0.106, 2: 0.076, 3: 0.72}[structure], OWN | {"explained": KEPT, "note": note}
    checks.close(f"{item}.cleaned", item, kept, draws["kept"].median(), 0.01, **why)


def _passes(checks: Checks, structure: int, printed: pd.DataFrame, ours: pd.DataFrame) -> None:
    item, text, theirs = f"table_{structure}", _paper("Section 5"), printed["iterations"].to_numpy()
    nearest = np.clip(theirs, ours["iterations_low"], ours["iterations_high"])
    why = _paper(f"Table {structure}") | {"explained": ITERATIONS if structure == 1 else None}
    note = "The nearest count within the range of our draws, which one more draw can widen by a pass."
    checks.close(f"{item}.iterations", item, theirs, nearest, 2 if structure == 1 else 1, note=note, **why)
    checks.between(f"{item}.under_100_iterations", item, ours["iterations_high"].max(), high=99, **text)
    growth = ours["iterations"].iloc[-1] / ours["iterations"].iloc[0]
    note = 'Passes at the largest rho over those at the smallest. They grow "slowly".'
    checks.between(f"{item}.iterations_grow", item, growth, 1.1, 2, note=note, **text)
    note = "The largest ratio of the two criteria, of which the second is said to be much smaller."
    ratio = (ours["delta2"] / ours["delta1"]).max()
    checks.between(f"{item}.delta2_smaller", item, ratio, high=1e-3, note=note, **text)


def _readings(checks: Checks, table: pd.DataFrame) -> None:
    item, eigenvalue, f1 = "readings", table["eigenvalue"], table["f1_nonzero"]
    theory: dict[str, Any] = {"source": "the eigenvalues of a tridiagonal matrix", "basis": "theory"}
    note = "The smallest eigenvalue of the covariance that the paper samples from, read literally."
    why = theory | {"explained": DESIGN, "note": note}
    checks.between(f"{item}.as_written", item, eigenvalue["as written"].max(), high=-500, **why)
    note = "The same with the row sum on the diagonal."
    checks.between(f"{item}.row_sum", item, eigenvalue["row sum"].min(), low=0, note=note, **theory)
    why = _paper("Table 3") | {"note": "With the diagonal doubled instead. Three wrong pairs are allowed."}
    checks.close("table_3.f1_doubled", "table_3", 0.998, f1["doubled", 3], F1_SLACK, **why)


def _figure_1(checks: Checks, numbers: pd.DataFrame) -> None:
    item, paper = "figure_1", _paper("Section 5, on Figure 1")
    f1, found = (numbers.pivot(index="lam", columns="structure", values=name) for name in ("f1", "recall"))
    note = 'The curves grow "from zero to one".'
    checks.between(f"{item}.low_at_small_lam", item, f1.iloc[0].max(), high=0.1, note=note, **paper)
    checks.between(f"{item}.reaches_one", item, f1.max().min(), low=1 - F1_SLACK, note=note, **paper)
    note = 'At how many different penalties the three curves pass 0.9. They grow "at different speeds".'
    checks.equal(f"{item}.different_speeds", item, 3, (f1 > 0.9).idxmax().nunique(), note=note, **paper)
    note = "At how many different penalties the three curves start to lose anomalies (1% or more)."
    checks.equal(f"{item}.drop_together", item, 1, (found < 0.99).idxmax().nunique(), note=note, **paper)
    note = "At the largest penalty."
    checks.between(f"{item}.falls_to_zero", item, f1.iloc[-1].max(), high=F1_SLACK, note=note, **paper)
    above_1 = numbers[numbers["structure"] < 3].pivot(index="lam", columns="structure", values="f1_above_1")
    note = (
        "Structures 1 and 2, lam from 4 to 36, where only entries above 1 count. "
        f"Counting every nonzero entry, F1 dips to {f1.loc[4:36, [1, 2]].min(axis=None):.2f}."
    )
    why = paper | {"explained": SMALL_ENTRIES, "note": note}
    checks.between(f"{item}.plateau", item, above_1.loc[4:36].min(axis=None), low=0.99, **why)


def _figure_2(checks: Checks, numbers: pd.DataFrame) -> None:
    item, paper = "figure_2", _paper("Section 5, on Figure 2")
    curves = {key: rows.set_index("mean")["best_lam"] for key, rows in numbers.groupby("structure")}
    gains = [
        curve.loc[2 * mean :].min() - score
        for curve in curves.values()
        for mean, score in zip(curve.index, curve, strict=True)
        if score < 1 - F1_SLACK
    ]
    note = 'The least gain in F1 when the mean at least doubles, until F1 is one. It rises "in general".'
    checks.between(f"{item}.rises", item, np.nanmin(gains), F1_SLACK, note=note, **paper)
    note = "From the first mean at which it is one, it stays there."
    settled = [curve[(curve >= 1 - F1_SLACK).cummax()].min() for curve in curves.values()]
    checks.close(f"{item}.reaches_one", item, np.ones(3), settled, F1_SLACK, note=note, **paper)
    best = pd.DataFrame(curves).dropna()
    note = "The structure with the lowest F1, averaged over the means."
    checks.equal(f"{item}.hardest_structure", item, 3, int(best.mean().idxmin()), note=note, **paper)
    lead = best.loc[100, [1, 2]].min() - best.loc[100, 3]
    note = 'The lead in F1 of structures 1 and 2 at a mean of 100. They allow "much smaller" anomalies.'
    checks.between(f"{item}.small_anomalies", item, lead, low=0.25, note=note, **paper)
    largest = numbers.loc[numbers["mean"] == numbers["mean"].max(), "threshold"]
    note = "The best threshold on M, at the largest mean. The paper has no such baseline."
    checks.between(f"{item}.thresholding", item, largest.min(), low=0.995, note=note, **OWN)


def _figure_3(checks: Checks, numbers: pd.DataFrame) -> None:
    item, paper = "figure_3", _paper("Section 5, on Figure 3")
    counts, facts = numbers.groupby("structure")["anomalies"].sum(), numbers.groupby("structure").first()
    note = "The paper says 600, three to a row; its first and last rows may have two."
    checks.close(f"{item}.anomalies", item, np.full(3, 600), counts, 2, note=note, **paper)
    means = numbers["structure"].map(HISTOGRAM_MEANS)
    largest = (numbers["right"] / means)[numbers["covariance"] > 0].groupby(numbers["structure"]).max()
    note = "The largest clean covariance over the mean anomaly."
    checks.between(f"{item}.structure_1_overlaps", item, largest[1], low=1, note=note, **paper)
    checks.between(f"{item}.structure_2_apart", item, largest[2], high=0.1, note=note, **paper)
    note += ' The paper calls them "comparable".'
    checks.between(f"{item}.structure_3_apart", item, largest[3], 1, 10, note=note, **paper)
    note = 'Clean entries above the mean nonzero entry of S0, 67. The paper has "around three thousand".'
    checks.close(f"{item}.entries_as_large", item, 3000, facts.loc[1, "as_large"], 500, note=note, **paper)
    note = "The lowest of the three at the best lam. The paper has about 0.7 and names no lam."
    checks.between(f"{item}.f1", item, facts["f1"].min(), 0.45, 0.65, note=note, not_reproduced=SIZES, **OWN)
    why = OWN | {"explained": KEPT, "note": "At the tables' lam, which leaves anomalies this small in F."}
    checks.between(f"{item}.f1_nonzero", item, facts["f1_printed_lam"].max(), high=0.5, **why)


def _figure_4(checks: Checks, numbers: pd.DataFrame) -> None:
    item, paper = "figure_4", _paper("Section 5, on Figure 4")
    nonzero, best, seconds = (
        numbers.pivot(index="p", columns="method", values=name)
        for name in ("f1_nonzero", "f1_best_threshold", "seconds")
    )
    note = f"Lowest F1 up to p = {PAPER_P}."
    checks.between(f"{item}.stable", item, nonzero.loc[:PAPER_P, OURS].min(), low=0.99, note=note, **paper)
    note = (
        f"Lowest F1 up to p = {nonzero.index[-1]}, at the best threshold. "
        f"Counting every nonzero entry it is {nonzero[OURS].min():.2f}."
    )
    why = paper | {"explained": SMALL_ENTRIES, "note": note}
    checks.between(f"{item}.stable_at_any_p", item, best[OURS].min(), low=0.99, **why)
    p, ratio = seconds["MCD"].last_valid_index(), seconds.div(seconds[OURS], axis=0)
    note = f"Its CPU time over the robust graphical lasso's at p = {p}."
    checks.between(f"{item}.mcd_slower", item, ratio.loc[p, "MCD"], MUCH_SLOWER, note=note, **paper)
    note = f'The same for RPCA at p = {ratio.index[-1]}. The paper finds its own method "much faster".'
    why = OWN | {"not_reproduced": SPEED, "note": note}
    checks.between(f"{item}.rpca_slower", item, ratio["RPCA"].iloc[-1], 0.5, 5, **why)
    # Any dense answer scores near zero, so a bound on that score alone would pass wrong baselines too.
    middle = best["MCD"].loc[:50].last_valid_index()
    note = f"F1 at p = {middle}, even at the best threshold. M itself scores 1."
    checks.between(f"{item}.mcd_inaccurate", item, best.loc[middle, "MCD"], high=ACCURATE, note=note, **paper)
    note = f"F1 at p = {p} over its highest at any p."
    fall = nonzero.loc[p, "RPCA"] / nonzero["RPCA"].max()
    checks.between(f"{item}.rpca_falls", item, fall, high=0.4, note=note, **paper)
    note = f"F1 at p = {p} over that of a dense answer: about half of its entries are zero."
    lead = nonzero.loc[p, "RPCA"] / nonzero.loc[p, "Thresholding"]
    checks.between(f"{item}.rpca_half_dense", item, lead, 1.7, 2.4, note=note, **OWN)
    note = f"F1 at p = {p} and the best threshold, which the paper does not apply."
    checks.between(f"{item}.rpca_thresholded", item, best.loc[p, "RPCA"], low=0.99, note=note, **OWN)
    note = 'The lower of the two baselines\' highest F1. The paper has "relatively high" at small p.'
    checks.between(
        f"{item}.small_p", item, nonzero[["MCD", "RPCA"]].max().min(), ACCURATE, note=note, **paper
    )
    mcd = nonzero["MCD"].dropna()
    widths = mcd.index.to_numpy()
    dense = 2 * (3 * widths - 2) / (widths**2 + 3 * widths - 2)
    note = "MCD's answer has no zeros, so p alone sets its score: high when most entries are anomalous."
    why = {"source": "the F1 score of a matrix without zeros", "basis": "theory", "note": note}
    checks.close(f"{item}.mcd_dense", item, dense, mcd, 1e-9, **why)


def _automatic(checks: Checks, design: pd.DataFrame, tables: pd.DataFrame) -> None:
    aim: dict[str, Any] = {"source": "the aim stated in docs/glasso.md", "basis": "own"}
    banded, random = design[design["structure"] < 3], design[design["structure"] == 3].iloc[0]
    why = aim | {"note": "Structures 1 and 2."}
    checks.close("auto.f1", "auto_lam", banded["f1_best"], banded["f1_auto"], 0.05, **why)
    checks.between("auto.clean_pairs", "auto_lam", banded["clean_pairs"].max(), high=1, **why)
    why = OWN | {"note": "Structure 3 misses the aim: its clean covariances are as large as the anomalies."}
    checks.between("auto.f1_structure_3", "auto_lam", random["f1_auto"], low=0.85, **why)
    checks.between("auto.clean_pairs_structure_3", "auto_lam", random["clean_pairs"], high=6, **why)
    clean = tables.loc[tables["background"] != "structure 3", "clean_pairs"].mean()
    note = "Mean per table, without structure 3, whose isolated strong edges look just like anomalies."
    checks.between("auto.tables_clean", "auto_on_tables", clean, high=0.25, note=note, **aim)
    found = tables.loc[tables["n"] == tables["n"].max(), "found_9"].mean()
    note = "Largest effect, longest tables."
    checks.between("auto.tables_found", "auto_on_tables", found, low=0.9, note=note, **aim)


def _robust(checks: Checks, table: pd.DataFrame) -> None:
    item, one_row = "robust_on_tables", table.loc["one row, two cells at 60"]
    aim: dict[str, Any] = {"source": "the aim stated in docs/glasso.md", "basis": "own"}
    checks.between("robust.false_pairs", item, table["false_robust"].max(), high=0, **aim)
    checks.between("robust.found", item, table["found_robust"].min(), low=0.95, **aim)
    checks.between("robust.default_is_misled", item, one_row["false_default"], low=0.95, **aim)
    checks.between("robust.row_named", item, one_row["row_named"], low=1, **aim)
    checks.between("robust.no_doubt_when_clean", item, table.loc["none", "row_named"], high=0, **aim)
