"""The path over lam of Figure 1, and what lam="auto" achieves without the truth."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from offkilter import RobustGraphicalLasso
from offkilter.core.arrays import Floats
from studies.common.job import Job
from studies.common.outputs import save_table
from studies.common.seeds import generator
from studies.glasso import designs
from studies.glasso.designs import STRUCTURES, clean_covariance, f1_score, sample_covariance, sample_rows
from studies.glasso.simulation import anomalies_found

TABLE_WIDTH, TABLE_LENGTHS, PLANTED = 30, (100, 1000), 3
BACKGROUNDS = ("independent", "one factor", "structure 1", "structure 2", "structure 3")

#: The variance of a planted pair's shared effect, as a multiple of each variable's own.
EFFECTS = (1, 3, 9)


def sweep_lam(job: Job) -> None:
    settings, curves, summary = job.params, [], []
    for structure, replicate in product(STRUCTURES, range(settings["replicates"])):
        M, anomalies, _ = designs.draw(settings, structure, settings["mean"], replicate)
        found = {lam: anomalies_found(M, lam, settings) for lam in settings["lams"]}
        scores = {lam: f1_score(S, anomalies) for lam, S in found.items()}
        for lam, S in found.items():
            curves.append(
                (structure, lam, scores[lam], f1_score(S, anomalies, 1), designs.recall(S, anomalies))
            )
        automatic = f1_score(anomalies_found(M, "auto", settings), anomalies)
        summary.append((structure, max(scores.values()), automatic))
    columns = ["structure", "lam", "f1", "f1_above_1", "recall"]
    by_point = pd.DataFrame(curves, columns=columns).groupby(["structure", "lam"])
    medians = by_point.median().assign(f1_low=by_point["f1"].min(), f1_high=by_point["f1"].max())
    medians.to_csv(job.output["sweep"])
    table = pd.DataFrame(summary, columns=["structure", "f1_best", "f1_auto"])
    table = table.groupby("structure", as_index=False).mean()
    table["clean_pairs"] = table["structure"].map({s: _clean_pairs(settings, s) for s in STRUCTURES})
    shown = table.assign(**{name: table[name].map("{:.3f}".format) for name in ("f1_best", "f1_auto")})
    shown.columns = ["Structure", "F1, best λ", 'F1, "auto"', "Pairs on clean data"]
    save_table(job, table, shown, prefix="auto_lam_")
    _small_tables(job)


def _clean_pairs(settings: dict[str, Any], structure: int) -> float:
    counts = []
    for replicate in range(settings["replicates"]):
        rng = generator(settings["seed"], "glasso", "design", structure, replicate)
        M = sample_covariance(clean_covariance(structure, settings["p"], rng), settings["n"], rng)
        counts.append(len(RobustGraphicalLasso().fit_covariance(M, n_samples=settings["n"]).results_))
    return float(np.mean(counts))


def _background(name: str, rng: Generator) -> Floats:
    if name.startswith("structure"):
        return clean_covariance(int(name[-1]), TABLE_WIDTH, rng)
    loadings = rng.uniform(0.3, 0.8, TABLE_WIDTH) * (name == "one factor")
    return np.outer(loadings, loadings) + np.diag(1 - loadings**2)


def _pairs(X: Floats) -> set[tuple[int, int]]:
    found = RobustGraphicalLasso().fit(X).results_
    return set(zip(found["source"], found["target"], strict=True))


def _one_table(name: str, n: int, rng: Generator) -> list[float]:
    """The pairs reported on a clean table, then the share of planted pairs found at each effect."""
    clean = sample_rows(_background(name, rng), n, rng)
    planted = np.sort(rng.choice(TABLE_WIDTH, (PLANTED, 2), replace=False))
    shared = np.zeros_like(clean)
    shared[:, planted] = rng.standard_normal((n, PLANTED, 1)) * clean.std(axis=0)[planted]
    truth = set(map(tuple, planted.tolist()))
    return [
        len(_pairs(clean)),
        *(len(truth & _pairs(clean + np.sqrt(e) * shared)) / PLANTED for e in EFFECTS),
    ]


def _small_tables(job: Job) -> None:
    rows = []
    for name, n in product(BACKGROUNDS, TABLE_LENGTHS):
        streams = (
            generator(job.params["seed"], "glasso", "table", name, n, replicate)
            for replicate in range(job.params["table_replicates"])
        )
        rows.append((name, n, *np.mean([_one_table(name, n, rng) for rng in streams], axis=0)))
    table = pd.DataFrame(rows, columns=["background", "n", "clean_pairs", *(f"found_{e}" for e in EFFECTS)])
    shown = {
        "Background": table["background"],
        "Rows": table["n"],
        "Pairs on clean data": table["clean_pairs"].round(2),
    }
    shown |= {f"Found, effect {e}": table[f"found_{e}"].map("{:.0%}".format) for e in EFFECTS}
    note = f"Means of {job.params['table_replicates']} tables."
    save_table(job, table, pd.DataFrame(shown), note, prefix="auto_on_tables_")
