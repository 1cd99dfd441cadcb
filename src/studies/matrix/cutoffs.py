"""The five samples' cutoffs: from the printed constants, and from our own."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from offkilter import MCD
from offkilter.robust import (
    beta_null,
    hardin_rocke_adjusted,
    hardin_rocke_asymptotic,
    hardin_rocke_null,
    hardin_rocke_simulated,
    subset_size,
)
from studies.common.job import Job
from studies.common.outputs import save_table
from studies.common.seeds import generator
from studies.matrix.rules import ALPHA, NAMES, reweighted_support

#: Simulations run in this many batches, whose spread gives the standard errors.
BATCHES = 10
#: Below this many cells the search adds random starts; beyond, they are too seldom of use for their cost.
WIDE = 100

Simulation = Callable[..., tuple[float, float]]


def reweighted_constants(
    n: int, cells: int, h: int, n_simulations: int, rng: np.random.Generator, *, algorithm: str
) -> tuple[float, float]:
    """(m, c) for the MCD after one reweighting step, with no consistency factor afterwards."""
    variances = []
    for _ in range(n_simulations):
        sample = rng.standard_normal((n, cells))
        raw = MCD(support_fraction=h / n, algorithm=algorithm, cutoff="chi2", reweight=False).fit(sample)
        support = reweighted_support(raw.results_["statistic"].to_numpy(), raw.raw_support_, cells)
        variances.append(sample[support].var(axis=0))
    return float(2 * np.mean(variances) ** 2 / np.var(variances, ddof=1)), float(np.mean(variances))


def _with_cutoff(cells: int, m: float, c: float) -> dict[str, float]:
    """There is no cutoff where equation 6 is left without degrees of freedom."""
    cutoff = np.sqrt(hardin_rocke_null(cells, m, c).isf(ALPHA)) if m > cells - 1 else np.nan
    return {"m": m, "c": c, "rgmd_cutoff": float(cutoff)}


def _pooled(cells: int, batches: pd.DataFrame) -> dict[str, float]:
    c = np.average(batches["c"], weights=batches["size"])
    variance = np.average(2 * batches["c"] ** 2 / batches["m"], weights=batches["size"])
    return _with_cutoff(cells, 2 * c**2 / variance, c)


def _simulated(
    simulate: Simulation, n: int, cells: int, count: int, seed: int, *key: str
) -> dict[str, float]:
    """The constants and the cutoff, with their jackknife standard errors."""
    algorithm, h, records = "fast" if cells < WIDE else "auto", subset_size(n, cells, None), []
    for batch, part in enumerate(np.array_split(range(count), min(BATCHES, count // 2))):
        m, c = simulate(n, cells, h, len(part), generator(seed, "matrix", *key, batch), algorithm=algorithm)
        records.append({"size": len(part), "m": m, "c": c})
    batches = pd.DataFrame(records)
    without = pd.DataFrame([_pooled(cells, batches.drop(index=batch)) for batch in batches.index])
    errors = without.std(ddof=0) * np.sqrt(len(batches) - 1)
    return {"replicates": count, **_pooled(cells, batches), **errors.add_suffix("_se").to_dict()}


def cutoffs(job: Job) -> None:
    records = []
    for printed in pd.read_csv(job.input["printed"]).itertuples():
        n, cells, h = printed.n, printed.cells, subset_size(printed.n, printed.cells, None)
        # Each sample gives one variance per cell, so wide samples need fewer replicates.
        design = n, cells, max(4, job.params["variances"] // cells), job.params["seed"], "cutoffs"
        kinds = {
            "printed": _with_cutoff(cells, printed.m, printed.c),
            "asymptotic": _with_cutoff(cells, *hardin_rocke_asymptotic(n, cells, h)),
            "adjusted": _with_cutoff(cells, *hardin_rocke_adjusted(n, cells, h)),
            "simulated": _simulated(hardin_rocke_simulated, *design, printed.sample, "raw"),
            "reweighted": _simulated(reweighted_constants, *design, printed.sample, "reweighted"),
        }
        shared = {"sample": printed.sample, "gmd_cutoff": np.sqrt(beta_null(n, cells).isf(ALPHA))}
        records += [{**shared, "constants": kind, **values} for kind, values in kinds.items()]
    errors = ["m_se", "c_se", "rgmd_cutoff_se"]
    titles = {"sample": "Sample", "constants": "Constants", "replicates": "Replicates", "m": "m", "c": "c"}
    titles |= {"rgmd_cutoff": "RGMD cutoff", "gmd_cutoff": "GMD cutoff"}
    numbers = pd.DataFrame(records)[[*titles, *errors]].astype({"replicates": "Int64"})
    shown = numbers.assign(sample=numbers["sample"].map(NAMES).mask(numbers["sample"].duplicated(), ""))
    shown = shown[[*titles, "rgmd_cutoff_se"]].rename(
        columns=titles | {"rgmd_cutoff_se": "SE of RGMD cutoff"}
    )
    note = "The adjustment is meant for few cells and many matrices. In the real samples it gives too low a "
    note += "cutoff, and at Example 3's 196 cells too small an m for any."
    save_table(job, numbers.fillna(dict.fromkeys(errors, 0.0)), shown, note)
