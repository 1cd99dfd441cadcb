"""The cover type graphs, regressions and claims against the paper and the authors' stored results."""

from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import stats

from offkilter.mixed import MixedDetector, decompose
from studies.common.checks import Checks
from studies.common.datasets import dataset_folder
from studies.common.job import Job
from studies.common.seeds import generator
from studies.mixed import printed
from studies.mixed.analysis import allow_constant_columns, power, read_learnt_graphs, rejection_rates
from studies.mixed.assumptions import r_squared, studentized
from studies.mixed.covertype import (
    CLASSES,
    CONTINUOUS,
    ISOLATED,
    class_table,
    read_decisions,
    read_graph,
    read_rates,
    read_rows,
)
from studies.mixed.description import check_description
from studies.mixed.forest import check_forest, mean_rates
from studies.mixed.residuals import check_against_statsmodels

OWN_CLASS = "Figure 5 keeps a row in its own class"
OTHERS = ~np.eye(len(CLASSES), dtype=bool)
#: The models in which the authors' software follows their algorithm, and the draws behind its decisions.
FAITHFUL, SIMULATIONS, STANDARD_ERRORS = (3, 4, 5), 10_000, 4


def _paper(section: str) -> dict[str, Any]:
    return {"source": f"paper, {section}", "basis": "paper"}


def check_cover_type(job: Job) -> None:
    allow_constant_columns()
    folder, alpha = dataset_folder(job.input["covertype"]), job.params["alpha"]
    rows, tests = read_rows(job.input["rows"]), dict(np.load(job.input["tests"]))
    checks, forest = Checks("mixed"), mean_rates(job.input["forests"])
    _check_graphs(checks, folder)
    check_description(checks, rows, folder)
    _check_assumptions(checks, job, class_table(rows, 7))
    _check_residuals(checks, class_table(rows, 7))
    _check_critical_values(checks, rows, folder, alpha, job.params["seed"])
    check_forest(checks, job.input["forests"], read_rates(folder, "iforest"))
    _check_claims(checks, tests, forest, alpha)
    _check_own_class(checks, tests, read_rates(folder, "odmgm"), alpha)
    _check_learnt(checks, tests, read_learnt_graphs(job.input["graphs"]), forest, alpha)
    _check_scores(checks, pd.read_csv(job.input["comparison"]))
    checks.write(job.output["checks"])


def _check_graphs(checks: Checks, folder: Path) -> None:
    isolated = set(nx.isolates(read_graph(folder)))
    checks.equal("figure_2.isolated", "figure_2", set(ISOLATED), isolated, **_paper("Section 12"))
    graph = read_graph(folder, 7)
    discrete = [v for v in graph if v not in CONTINUOUS]
    order = [*decompose(graph, discrete).order[: len(discrete)], *printed.CONTINUOUS_NUMBERING]
    parents = decompose(graph, discrete, order).parents
    why = _paper("Section 12.1") | {"note": "Under a numbering of G7 that is verified as perfect."}
    for variable, expected in printed.PARENTS.items():
        checks.equal(f"figure_3.parents_{variable}", "figure_3", set(expected), set(parents[variable]), **why)


def _check_assumptions(checks: Checks, job: Job, class_7: pd.DataFrame) -> None:
    paper, ours = (pd.read_csv(job.input[name], index_col="model") for name in ("printed_table_1", "table_1"))
    why = _paper("Table 1") | {"explained": "The header of Table 1"}
    checks.close("table_1.r_squared", "table_1", paper, ours.loc[paper.index], 0.0005, **why)
    why = _paper("Section 12.1")
    checks.close(
        "table_1.v5", "table_1", printed.V5_R_SQUARED, list(r_squared(class_7, "X5").values()), 0.0005, **why
    )
    sizes = pd.read_csv(job.input["figure_4"]).groupby("cell")["rows"].first()
    checks.equal(
        "figure_4.first_cell", "figure_4", printed.ROWS_IN_FIRST_CELL, sizes["v52 = 0, v54 = 0"], **why
    )
    both_set = [int(np.sum((class_7["X52"] == 1) & (class_7[other] == 1))) for other in ("X53", "X54")]
    note = "The rows in the cell (1, 1) of (v52, v53), and of (v52, v54)."
    checks.equal("table_1.empty_cell", "table_1", [0, 0], both_set, note=note, **why)


def _check_residuals(checks: Checks, class_7: pd.DataFrame) -> None:
    ours = pd.DataFrame(
        {variable: studentized(class_7, variable)["residual"] for variable in printed.PARENTS}
    )
    check_against_statsmodels(
        checks, "residuals.class_7", "class_7_residuals", class_7, ours, printed.PARENTS
    )
    first, second = (stats.kstest(ours[variable], "norm").statistic for variable in ("X1", "X10"))
    note = (
        "The Kolmogorov distance of v1's residuals from the normal, against v10's. It measures the bulk; "
        f"in the tail, {np.sum(ours['X1'] < -3.5)} rows of v1 lie over 3.5 standard deviations too low."
    )
    checks.between(
        "figure_4.v1_more_normal", "figure_4", first, high=second, note=note, **_paper("Section 12.1")
    )


def _check_critical_values(checks: Checks, rows: pd.DataFrame, folder: Path, alpha: float, seed: int) -> None:
    """The authors stored no critical value, but each of their decisions bounds one."""
    margin, everyone = STANDARD_ERRORS * np.sqrt(2 * alpha * (1 - alpha) / SIMULATIONS), class_table(rows)
    decisions = read_decisions(folder)
    for cover in FAITHFUL:
        rng = generator(seed, "mixed", "critical values", cover)
        detector = MixedDetector(read_graph(folder, cover), False, alpha, SIMULATIONS, rng, null="paper")
        deviance = detector.fit(class_table(rows, cover)).explain(everyone).sum(axis=1)
        low, high = (
            detector.set_params(alpha=alpha + s).critical_values(everyone) for s in (margin, -margin)
        )
        rejected = decisions[:, CLASSES.index(cover)]
        checks.equal(
            f"critical_values.model_{cover}",
            "figure_6",
            0,
            int(np.sum(np.where(rejected, deviance < low, deviance > high))),
            source="the authors' stored decisions",
            basis="authors",
            note=f"Their decisions on the wrong side of our critical value by over {STANDARD_ERRORS} Monte "
            f"Carlo errors. Of {len(rows):,} deviances, {deviance.between(low, high).sum():,} are closer.",
        )


def _check_claims(checks: Checks, tests: dict[str, np.ndarray], forest: np.ndarray, alpha: float) -> None:
    pvalues, cover = tests["authors_pvalue"], tests["cover"]
    ours, why = rejection_rates(pvalues <= alpha, cover), _paper("Section 12.2")
    note = (
        "Of the 7 models, those with more power than Isolation Forest; the paper says in general. "
        f"Mean power is {power(ours).mean():.3f} against {power(forest).mean():.3f}."
    )
    checks.between(
        "figure_5.beats_forest", "figure_5", int(np.sum(power(ours) > power(forest))), low=7, note=note, **why
    )
    cutoffs = [np.quantile(pvalues[cover == own, k], alpha) for k, own in enumerate(CLASSES)]
    levelled = power(rejection_rates(pvalues <= cutoffs, cover))
    note = (
        f"The same with each test set to reject {alpha:.0%} of its own class, as the forest does; "
        f"otherwise it rejects up to {np.diag(ours).max():.1%}. Mean power is then {levelled.mean():.3f}."
    )
    n_better = int(np.sum(levelled > power(forest)))
    checks.between("figure_5.beats_forest_at_one_level", "figure_5", n_better, low=6, note=note, **why)
    note = "Of 42 pairs of classes, those where the forest rejects under half; the paper says a majority."
    checks.between(
        "figure_5.weak_forest", "figure_5", int(np.sum(forest[OTHERS] < 0.5)), low=22, note=note, **why
    )
    hardest = {CLASSES[k] for k in np.argsort(power(ours))[:2]}
    note = "The two models with the least power."
    checks.equal("figure_5.hardest_classes", "figure_5", {1, 2}, hardest, note=note, **why)
    lead = power(ours) - power(forest)
    note = f"The model with the largest lead in power over Isolation Forest, which is {lead.max():.2f}."
    checks.equal("figure_5.largest_lead", "figure_5", 7, CLASSES[lead.argmax()], note=note, **why)
    share = np.mean(np.sum(pvalues > alpha, axis=1) > 1)
    note = "The share of rows that more than one class accepts; the paper says many."
    checks.between("figure_6.several_classes", "figure_6", share, low=0.5, note=note, **why)


def _check_own_class(checks: Checks, tests: dict[str, np.ndarray], theirs: np.ndarray, alpha: float) -> None:
    names = ("authors_pvalue", "authors_left_out")
    kept, out = (rejection_rates(tests[name] <= alpha, tests["cover"]) for name in names)
    gap_kept, gap_out = (np.abs(np.diag(rates - theirs)).max() for rates in (kept, out))
    n_rows = np.sum(tests["cover"] == 4)
    note = (
        f"The largest gap to their in-class rates, which must be under half of the {gap_out:.3f} with each "
        f"row left out. Of class 4's {n_rows} rows they reject {theirs[3, 3] * n_rows:.0f}; we reject "
        f"{kept[3, 3] * n_rows:.0f} with the row kept in and {out[3, 3] * n_rows:.0f} with it left out."
    )
    why: dict[str, Any] = {
        "source": "the authors' stored results",
        "basis": "authors",
        "explained": OWN_CLASS,
    }
    checks.between("figure_5.own_class", "figure_5", gap_kept, high=gap_out / 2, note=note, **why)


def _check_learnt(
    checks: Checks,
    tests: dict[str, np.ndarray],
    graphs: dict[int | None, nx.Graph],
    forest: np.ndarray,
    alpha: float,
) -> None:
    """What the paper concludes from its graphs must also follow from ours."""
    why, sizes = _paper("Section 12"), [graphs[cover].number_of_edges() for cover in (1, 7)]
    note = f"Edges of our G7, which the paper finds simpler than G1; our G1 has {sizes[0]}."
    checks.between("learnt.simpler_g7", "learnt_graphs", sizes[1], high=sizes[0] - 1, note=note, **why)
    rejected, why = tests["learnt_left_out"] <= alpha, _paper("Section 12.2")
    n_better = int(np.sum(power(rejection_rates(rejected, tests["cover"])) > power(forest)))
    note = "Of the 7 models, those with more power than Isolation Forest; the paper says in general."
    checks.between("learnt.beats_forest", "learnt_rejections", n_better, low=7, note=note, **why)
    patterns, counts = np.unique(~rejected, axis=0, return_counts=True)
    commonest = set(np.compress(patterns[counts.argmax()], CLASSES).tolist())
    note = "The commonest set of classes in which a row is accepted."
    checks.equal("learnt.commonest_classes", "learnt_classes", {1, 2}, commonest, note=note, **why)


def _check_scores(checks: Checks, comparison: pd.DataFrame) -> None:
    """The graphs are the authors', but the score is ours, and so is the bound."""
    why: dict[str, Any] = {"source": "our score of the authors' gRapHD graph", "basis": "own"}
    for _, entry in comparison.iterrows():
        for count in ("observed", "full"):
            name, theirs = f"learnt.class_{entry['class']}.bic_{count}", entry[f"authors_bic_{count}"]
            checks.between(name, "graph_comparison", entry[f"learnt_bic_{count}"], high=theirs, **why)
