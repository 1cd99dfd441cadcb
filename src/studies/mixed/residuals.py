"""Section 10.1: the studentized residuals, their distribution and their link to the deviance."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import OLS

from offkilter import DataWarning
from offkilter.mixed import MixedDetector, random_table
from studies.common.checks import Checks
from studies.common.job import Job
from studies.common.outputs import save_table
from studies.common.seeds import generator

HEADING = "The studentized residual as printed"
ALPHA, STANDARD_ERRORS = 0.05, 4
#: Rows per cell, with the tested one, and the number of cells of each size.
SIZES, CELLS = (5, 8, 15, 40), 1500
NUMBERS = ["u", "v", "w"]
#: In each cell, w is regressed on u and v, and v on u.
EDGES = list(combinations(["cell", *NUMBERS], 2))
READINGS = {"exact": "offkilter", "printed_df": "Printed df", "printed": "Printed df and formula"}


def statsmodels_residuals(
    rows: pd.DataFrame, name: Hashable, parents: Sequence[Hashable], homogeneous: bool = False
) -> pd.Series:
    """The externally studentized residuals of one variable, from statsmodels' leave-one-out fits."""
    numbers = [parent for parent in parents if rows[parent].dtype.kind == "f"]
    discrete = [parent for parent in parents if parent not in numbers]
    cells = rows.groupby(discrete, observed=True).ngroup() if discrete else pd.Series(0, rows.index)
    found = pd.Series(np.nan, rows.index)
    for _, part in rows.groupby(0 * cells if homogeneous else cells):
        design = np.hstack([pd.get_dummies(cells[part.index], dtype=float), part[numbers]])
        found[part.index] = (
            OLS(part[name].to_numpy(), design).fit().get_influence().resid_studentized_external
        )
    return found


def check_against_statsmodels(
    checks: Checks,
    name: str,
    item: str,
    rows: pd.DataFrame,
    ours: pd.DataFrame,
    parents: Mapping[Any, Sequence[Hashable]],
    homogeneous: bool = False,
) -> None:
    """``ours`` has a column of residuals for each variable to check."""
    theirs = pd.DataFrame({v: statsmodels_residuals(rows, v, parents[v], homogeneous) for v in ours})
    source = "statsmodels, OLSInfluence.resid_studentized_external"
    checks.close(name, item, theirs, ours, 1e-8, source=source, basis="theory")


def last_rows(size: int, seed: int) -> pd.DataFrame:
    """One row of each of `CELLS` independent cells: its residuals and p-values, and w's df and leverage."""
    rng = generator(seed, "mixed", "residuals", size)
    rows = random_table(list(combinations(NUMBERS, 2)), None, size * CELLS, random_state=rng)
    rows.insert(0, "cell", pd.Categorical(np.arange(len(rows)) // size))
    found = MixedDetector(EDGES, n_simulations=99).fit(rows).studentized_residuals()[size - 1 :: size]
    design = rows[["u", "v"]].assign(one=1.0).to_numpy().reshape(CELLS, size, 3)
    leverage = np.sum(np.linalg.qr(design)[0][:, -1] ** 2, axis=1)
    return found["pvalue"].assign(residual=found["residual", "w"], df=found["df", "w"], leverage=leverage)


def residuals(job: Job) -> None:
    warnings.simplefilter("ignore", DataWarning)
    checks, table, error = Checks("mixed"), [], np.sqrt(ALPHA * (1 - ALPHA) / CELLS)
    samples = {size: last_rows(size, job.params["seed"]) for size in SIZES}
    for size, found in samples.items():
        # The printed formula divides the error of prediction by sqrt(1 - h), where it should multiply.
        t, printed_limit = found["residual"].abs(), stats.t.isf(ALPHA / 2, found["df"] + 1)
        rejected = found["w"] <= ALPHA, t > printed_limit, t / (1 - found["leverage"]) > printed_limit
        table.append({"rows": size} | dict(zip(READINGS, np.mean(rejected, axis=1), strict=True)))
        _check_distribution(checks, size, found)
    numbers = pd.DataFrame(table)
    for reading, heading in (("printed_df", "Degrees of freedom in small cells"), ("printed", HEADING)):
        checks.between(
            f"residuals.{reading}",
            "residuals",
            numbers[reading][0],
            low=ALPHA + STANDARD_ERRORS * error,
            source="paper, Section 10.1",
            basis="theory",
            explained=heading,
            note=f"The share rejected at {ALPHA} in cells of {SIZES[0]} rows is too large by "
            f"{STANDARD_ERRORS} standard errors.",
        )
    shown = numbers[["rows"]].rename(columns={"rows": "Rows in the cell"})
    for reading, title in READINGS.items():
        errors = np.sqrt(numbers[reading] * (1 - numbers[reading]) / CELLS)
        numbers[f"{reading}_error"] = errors
        pairs = zip(100 * numbers[reading], 100 * errors, strict=True)
        shown[f"{title} (%)"] = [f"{share:.1f} ({spread:.1f})" for share, spread in pairs]
    note = f"Two continuous parents; one row in each of {CELLS:,} cells; standard errors in brackets."
    save_table(job, numbers, shown, note)
    checks.write(job.output["checks"])


def _check_distribution(checks: Checks, size: int, found: pd.DataFrame) -> None:
    """Each residual has Student's distribution, so its Q has the Beta; those of one row are independent."""
    why: dict[str, Any] = {"source": "paper, Section 10.1 and equation 20", "basis": "theory"}
    gap = max(stats.kstest(found[name], "uniform").statistic for name in NUMBERS)
    note = (
        "The largest Kolmogorov distance of the three variables' p-values from uniform, and its 99.99% point."
    )
    limit = stats.kstwo.isf(1e-4, CELLS)
    checks.between(f"residuals.student_{size}", "residuals", gap, high=limit, note=note, **why)
    correlations = stats.spearmanr(found[NUMBERS]).statistic[np.triu_indices(len(NUMBERS), 1)]
    checks.close(
        f"residuals.independent_{size}",
        "residuals",
        np.zeros(len(correlations)),
        correlations,
        STANDARD_ERRORS / np.sqrt(CELLS - 1),
        source="paper, Proposition 10",
        basis="theory",
        note=f"Rank correlations between the Q of one row, within {STANDARD_ERRORS} standard errors.",
    )
