"""What extreme rows and cells do to the default fit, and to one with ``robust=True``."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.random import Generator

from offkilter import RobustGraphicalLasso
from offkilter.core.arrays import Floats
from studies.common.job import Job
from studies.common.outputs import save_table
from studies.common.seeds import generator

ROWS, COLUMNS = 500, 12

#: Two pairs share a hidden effect with four times the variance of each variable.
PLANTED, EFFECT = {(2, 7), (4, 9)}, 2.0

#: The share of each variance that a common factor makes up.
COMMON = 0.2


def _set(rows: int, columns: slice, value: float) -> Callable[[Floats, Generator], None]:
    def spoil(X: Floats, rng: Generator) -> None:
        X[:rows, columns] = value

    return spoil


def _scattered(X: Floats, rng: Generator) -> None:
    cells = rng.random(X.shape) < 0.1
    X[cells] = 30 * rng.standard_normal(cells.sum())


def _shifted(X: Floats, rng: Generator) -> None:
    X[: ROWS // 10, :2] += 4


KINDS: dict[str, Callable[[Floats, Generator], None]] = {
    "none": lambda X, rng: None,
    "one row, two cells at 60": _set(1, np.s_[:2], 60),
    "5% of rows, two cells at 8": _set(ROWS // 20, np.s_[:2], 8),
    "10% of rows, two cells shifted by 4": _shifted,
    "20% of rows, three cells at 60": _set(ROWS // 5, np.s_[9:], 60),
    "10% of rows, all cells at 60": _set(ROWS // 10, np.s_[:], 60),
    "10% of all cells, noise of size 30": _scattered,
}


def spoilt_table(kind: str, rng: Generator) -> Floats:
    """Unit variances and a common factor, then the planted pairs, then the contamination."""
    X = np.sqrt(1 - COMMON) * rng.standard_normal((ROWS, COLUMNS))
    X += np.sqrt(COMMON) * rng.standard_normal((ROWS, 1))
    for pair in sorted(PLANTED):
        X[:, pair] += EFFECT * rng.standard_normal((ROWS, 1))
    KINDS[kind](X, rng)
    return X


def _outcome(X: Floats) -> dict[str, float]:
    outcome = {}
    for name, robust in (("default", False), ("robust", True)):
        fit = RobustGraphicalLasso(robust=robust).fit(X)
        pairs = set(zip(fit.results_["source"], fit.results_["target"], strict=True))
        outcome[f"false_{name}"] = float(bool(pairs - PLANTED))
        outcome[f"found_{name}"] = len(pairs & PLANTED) / len(PLANTED)
        if not robust:
            outcome["row_named"] = float(any("row" in doubt.place for doubt in fit.doubts_))
    return outcome


def contaminated_tables(job: Job) -> None:
    rows, replicates = [], job.params["contaminated_replicates"]
    for kind in KINDS:
        streams = (generator(job.params["seed"], "glasso", "wild", kind, i) for i in range(replicates))
        outcomes = pd.DataFrame([_outcome(spoilt_table(kind, rng)) for rng in streams])
        rows.append({"contamination": kind, **outcomes.mean().to_dict()})
    table = pd.DataFrame(rows)
    shown = table.set_index("contamination").map("{:.0%}".format).reset_index()
    shown.columns = [
        "Contamination",
        "Default: a false pair",
        "Default: planted found",
        "Default: a doubt names a row",
        "Robust: a false pair",
        "Robust: planted found",
    ]
    save_table(job, table, shown, f"Shares of {replicates} tables.", prefix="robust_on_tables_")
