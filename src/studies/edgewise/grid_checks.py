"""The estimator and the simulation against the authors' code, and the paper's ranking of the methods."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from offkilter.edgewise import START_NAMES, Graph, edgewise_mcd
from studies.common.checks import Checks
from studies.common.job import Job
from studies.edgewise.claims import CLAIMS, tally
from studies.edgewise.grid import (
    COMPARED,
    KEYS,
    gaps,
    one_scale_cost,
    read_reference,
    read_scores,
    summarise_grid,
)

AUTHORS = "the authors' code (Kristats/SpOut at 061b82c)"
SCALES = "The authors compare starts on different scales"
EXCEPTIONS = "Three statements about the simulation hold only in part"
FIGURE = dict(zip(COMPARED, ("figure_1", "figure_2", "figure_3"), strict=True))

#: The chance that a faithful simulation fails any comparison of a cell, and any of an average.
CELL_RISK, AVERAGE_RISK = 0.005, 0.002
#: The replicates behind the stored cost of one scale, and the standard errors by which a run may differ.
STORED_REPLICATES, ALLOWED_ERRORS = 250, 4


def check_problems(checks: Checks, paths: Iterable[Path]) -> None:
    for path in paths:
        problem = json.loads(path.read_text(encoding="utf-8"))
        source, target = np.array(problem["edges"]).T
        graph = Graph(len(problem["x"]), source, target, problem["weights"])
        expected: list[Any] = []
        observed: list[Any] = []
        for start in START_NAMES:
            fit = edgewise_mcd(graph, np.array(problem["x"]), np.array(problem["z"]), starts=[start])
            expected += [
                problem["expected"][start][name] for name in ("coef", "covariance", "edge_statistic")
            ]
            observed += fit[:3]
        values = [np.concatenate([np.ravel(part) for part in side]) for side in (expected, observed)]
        note = "Coefficients, covariance and edge statistics from each of the four starts."
        checks.close(
            f"estimator.{path.stem}",
            "simulation_grid",
            values[0],
            values[1],
            1e-8,
            source=AUTHORS,
            basis="authors",
            note=note,
        )


def _reference_of(method: str) -> dict[str, Any]:
    """Whose a comparison's expected value is: the authors', unless a stored gap of ours is added to it."""
    source = f"{AUTHORS}, 40 replicates"
    if method != "edgemcd":
        return {"source": source, "basis": "authors"}
    return {"source": f"{source}, plus a regression value", "basis": "own", "explained": SCALES}


def check_against_reference(
    checks: Checks, ours: pd.DataFrame, reference: pd.DataFrame, stored_cost: pd.DataFrame
) -> None:
    """Test each cell, and a common drift over the designs, by two-sided t tests with Bonferroni limits."""
    every = {score: gaps(ours, reference, score) for score in COMPARED}
    n_cells, n_averages = sum(map(len, every.values())), len(COMPARED) * ours["method"].nunique()
    for score, compared in every.items():
        for method, cells in compared.groupby("method"):
            name, gap = f"grid.{method}.{score}", cells["gap"]
            if method == "edgemcd":
                gap = gap - cells.merge(stored_cost, how="left", on=KEYS[:4])[score].to_numpy()
            limit = stats.t.isf(CELL_RISK / n_cells / 2, cells["dof"])
            excess = gap / cells["se"]
            where = ", ".join(map(str, cells.loc[(excess.abs() - limit).idxmax(), KEYS[:4]]))
            note = f"Standard errors beyond the expected gap, at {where}. One of {n_cells:,} comparisons."
            why = _reference_of(str(method))
            checks.close(name, FIGURE[score], np.zeros(len(excess)), excess, limit, note=note, **why)

            designs = cells.assign(left=gap).groupby(["graph", "p", "n"])[["gap", "left"]].mean()
            if len(designs) > 1:
                error = designs["left"].sem() * stats.t.isf(AVERAGE_RISK / n_averages / 2, len(designs) - 1)
                expected = (designs["gap"] - designs["left"]).mean()
                note = "How much worse than the reference, averaged over the grid."
                checks.close(
                    f"{name}.average", FIGURE[score], expected, designs["gap"].mean(), error, note=note, **why
                )


def check_one_scale(checks: Checks, scores: pd.DataFrame, stored_cost: pd.DataFrame) -> None:
    """The two choices among starts on the same samples, which leaves far less noise than the reference."""
    cells = one_scale_cost(scores, KEYS[:4]).merge(stored_cost, on=KEYS[:4], suffixes=("", "_stored"))
    widening = np.sqrt(1 + scores["replicate"].nunique() / STORED_REPLICATES)
    why = {"source": "regression value", "basis": "own", "explained": SCALES}
    for score in COMPARED:
        used = cells.dropna(subset=score)
        error = ALLOWED_ERRORS * widening * np.linalg.norm(used[f"{score}_se"]) / len(used)
        expected, observed = used[f"{score}_stored"].mean(), used[score].mean()
        checks.close(f"one_scale.{score}", "one_scale", expected, observed, error, **why)


def check_ranking(checks: Checks, ours: pd.DataFrame) -> None:
    source = "paper, section 4"
    for score in COMPARED:
        loss = ours.pivot_table(f"{score}_mean", ["graph", "contamination"], "method") * (
            -1 if score == "fscore" else 1
        )
        panels = loss[loss.index.get_level_values("contamination") > 0][["edgemcd", "mcd", "std"]]
        won = int((panels.idxmin(axis=1) == "edgemcd").sum())
        note = "Corrupted panels in which edgemcd has the best average."
        checks.equal(
            f"ranking.{score}", FIGURE[score], len(panels), won, source=source, basis="paper", note=note
        )
    clean = ours[ours["contamination"] == 0].groupby("method")["log_kl_mean"].mean()
    if len(clean):
        note = "The KL of edgemcd over that of std on clean data, which the paper finds not much worse."
        checks.between(
            "ranking.clean",
            "figure_1",
            np.exp(clean["edgemcd"] - clean["std"]),
            high=2,
            source=f"our bound for {source}",
            basis="own",
            note=note,
        )
    counts = ours[ours["method"].isin(["edgemcd", "std"])][["fits", "failed"]].sum()
    note = "Share of edgemcd and std fits that failed; none of the reference's 9,600 did."
    checks.between(
        "grid.failures",
        "simulation_grid",
        counts["failed"] / counts.sum(),
        high=0.001,
        source=AUTHORS,
        basis="authors",
        note=note,
    )


def check_claims(checks: Checks, counts: pd.DataFrame) -> None:
    """Every decided case of each claim goes as in the authors' code, which contradicts a few claims."""
    stated = {claim.name for claim in CLAIMS if claim.stated}
    for row in counts[counts["decided"] > 0].to_dict("records"):
        why: dict[str, Any] = {"source": f"{AUTHORS}, 40 replicates", "basis": "authors"}
        if row["name"] in stated:
            why |= (
                {"explained": EXCEPTIONS}
                if row["exceptions"]
                else {"source": "paper, section 4", "basis": "paper"}
            )
        note = (
            f"{row['claim']} in {row['holds']} of {row['cases']} cases, and by the authors' code in "
            f"{row['holds_for_authors']}. Counted: reversals among the {row['decided']} clear cases."
        )
        checks.equal(f"claims.{row['name']}", "claims", 0, row["reversed"], note=note, **why)


def check_simulation(job: Job) -> None:
    checks, scores = Checks("edgewise"), read_scores(job.input["scores"])
    ours, stored_cost = summarise_grid(scores), pd.read_csv(job.input["one_scale"])
    check_problems(checks, job.input["problems"])
    reference = read_reference(job.input["reference"])
    check_against_reference(checks, ours, reference, stored_cost)
    check_one_scale(checks, scores, stored_cost)
    check_ranking(checks, ours)
    check_claims(checks, tally(ours, reference))
    checks.write(job.output["checks"])
