"""Tables 1-3, the readings of the design, and the numbers of Figure 2."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from offkilter import RobustGraphicalLasso
from offkilter.core.arrays import Floats
from studies.common.job import Job
from studies.common.outputs import save_table
from studies.glasso.designs import (
    DIAGONALS,
    HISTOGRAM_MEANS,
    PRINTED_LAM,
    REACH,
    STRUCTURES,
    Sample,
    best_threshold_f1,
    draw,
    f1_score,
    recall,
)

#: Figure 2 tries each lam whose reach lies between these multiples of the mean anomaly. A larger one leaves
#: even the anomalous variances, of twice the mean, in F.
SEARCHED = 0.5, 2.5

#: What Tables 1-3 give as a median and a range over the draws.
SPREAD = ("f1_nonzero", "f1_above_1", "iterations")


def anomalies_found(M: Floats, lam: float | str, settings: dict[str, Any]) -> Floats:
    return RobustGraphicalLasso(settings["rho"], lam).fit_covariance(M, n_samples=settings["n"]).anomaly_


def _score(sample: Sample, lam: float | str, settings: dict[str, Any]) -> float:
    return f1_score(anomalies_found(sample.observed, lam, settings), sample.anomalies)


def _best_score(sample: Sample, mean: float, settings: dict[str, Any]) -> float:
    """The highest F1 over the penalties that suit anomalies of this mean."""
    best = 0.0
    for lam in sorted(settings["tuning_lams"]):
        if best < 1 and SEARCHED[0] <= REACH * lam / mean <= SEARCHED[1]:
            best = max(best, _score(sample, lam, settings))
    return best


def sweep_mean(job: Job) -> None:
    settings, rows = job.params, []
    for structure, replicate in product(STRUCTURES, range(settings["replicates"])):
        for mean in {*settings["means"], HISTOGRAM_MEANS[structure]}:
            sample = draw(settings, structure, mean, replicate)
            printed = _score(sample, PRINTED_LAM[structure], settings)
            rows.append(
                {
                    "structure": structure,
                    "mean": mean,
                    "printed_lam": printed,
                    "best_lam": max(printed, _best_score(sample, mean, settings)),
                    "auto_lam": _score(sample, "auto", settings),
                    "threshold": best_threshold_f1(sample.observed, sample.anomalies),
                }
            )
    pd.DataFrame(rows).groupby(["structure", "mean"]).median().to_csv(job.output["sweep"])


def _table_row(sample: Sample, rho: float, lam: float) -> dict[str, float]:
    fit = RobustGraphicalLasso(rho, lam).fit_covariance(sample.observed)
    return {
        "rho": rho,
        "f1_nonzero": f1_score(fit.anomaly_, sample.anomalies),
        "f1_above_1": f1_score(fit.anomaly_, sample.anomalies, above=1),
        "f1_no_solver": f1_score(sample.observed, sample.anomalies, above=1),
        "recall": recall(fit.anomaly_, sample.anomalies),
        "kept": float(np.median(np.diag(fit.covariance_ - sample.clean, 1) / np.diag(sample.anomalies, 1))),
        "delta1": fit.history_["delta1"].iloc[-1],
        "delta2": fit.history_["delta2"].iloc[-1],
        "iterations": fit.n_iter_,
    }


def tables(job: Job) -> None:
    """The paper prints one draw. Each table sets it beside the median and the range of ours."""
    settings, draws = job.params, []
    for structure, printed in pd.read_csv(job.input["printed"]).groupby("structure"):
        number, rows = int(structure), []
        for replicate in range(settings["table_draws"]):
            sample = draw(settings, number, settings["mean"], replicate)
            names = {"structure": number, "draw": replicate}
            rows += [names | _table_row(sample, rho, PRINTED_LAM[number]) for rho in printed["rho"]]
        draws.append(pd.DataFrame(rows))
        by_rho = draws[-1].drop(columns=["structure", "draw"]).groupby("rho")
        low, high = by_rho[list(SPREAD)].min(), by_rho[list(SPREAD)].max()
        numbers = by_rho.median().join([low.add_suffix("_low"), high.add_suffix("_high")]).reset_index()
        note = (
            f"Structure {number}, λ = {PRINTED_LAM[number]:g}. Ours are medians (and ranges) of "
            f"{settings['table_draws']} draws. F1 counts every nonzero entry of S; the next column shows how "
            "much of the spread is due to entries below 1."
        )
        save_table(job, numbers, _beside(numbers, printed.reset_index()), note, prefix=f"table_{number}_")
    pd.concat(draws).to_csv(job.output["draws"], index=False)
    _readings(job)


def _beside(ours: pd.DataFrame, printed: pd.DataFrame) -> pd.DataFrame:
    def spread(name: str, style: str) -> list[str]:
        values = ours[[name, f"{name}_low", f"{name}_high"]].to_numpy()
        return [f"{middle:{style}} ({low:{style}}-{high:{style}})" for middle, low, high in values]

    shown = {
        "\N{GREEK SMALL LETTER RHO}": ours["rho"].map("{:g}".format),
        "F1, printed": printed["f1"].map("{:.3f}".format),
        "F1": spread("f1_nonzero", ".3f"),
        "F1, entries above 1": spread("f1_above_1", ".3f"),
    }
    for name, title in (("delta1", "Δ1"), ("delta2", "Δ2")):
        shown[f"{title}, printed"], shown[title] = (t[name].map("{:.2e}".format) for t in (printed, ours))
    shown |= {"Iterations, printed": printed["iterations"], "Iterations": spread("iterations", "g")}
    return pd.DataFrame(shown)


def _readings(job: Job) -> None:
    """What each reading of the anomalies' diagonal gives at the tables' lam."""
    settings, rows = job.params, []
    for diagonal, structure, replicate in product(DIAGONALS, STRUCTURES, range(settings["replicates"])):
        sample = draw(settings, structure, settings["mean"], replicate, diagonal)
        row = _table_row(sample, settings["rho"], PRINTED_LAM[structure])
        smallest = np.linalg.eigvalsh(sample.clean + sample.anomalies)[0]
        rows.append((diagonal, structure, smallest, row["f1_nonzero"], row["iterations"]))
    table = pd.DataFrame(rows, columns=["diagonal", "structure", "eigenvalue", "f1_nonzero", "iterations"])
    table = table.groupby(["diagonal", "structure"], sort=False, as_index=False).median()
    shown = table.assign(
        eigenvalue=table["eigenvalue"].map("{:.1f}".format),
        f1_nonzero=table["f1_nonzero"].map("{:.3f}".format),
    )
    shown.columns = ["Diagonal of S₀", "Structure", "Smallest eigenvalue of Σ + S₀", "F1", "Iterations"]
    note = f"Medians of {settings['replicates']} draw(s) at \N{GREEK SMALL LETTER RHO} = {settings['rho']:g}."
    save_table(job, table, shown, note, prefix="readings_")
