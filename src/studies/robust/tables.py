"""The tables of level and power."""

import json
from typing import Any

import numpy as np
import pandas as pd

from offkilter.core.arrays import Floats
from offkilter.robust import MCD
from studies.common.job import Job
from studies.common.outputs import save_table
from studies.common.seeds import generator
from studies.robust.designs import ALPHAS, detection_rates, false_alarm_rates, marginal_rates

#: Rows, columns, replicates, and the arguments that differ from the default.
LEVEL_DESIGNS: tuple[tuple[int, int, int, dict[str, Any]], ...] = (
    (12, 2, 1500, {}),
    (30, 1, 1000, {}),
    (30, 3, 1000, {}),
    (30, 16, 400, {}),
    (60, 8, 600, {}),
    (100, 25, 300, {}),
    (200, 5, 400, {}),
    (150, 100, 100, {}),
    (2000, 2, 100, {}),
    (1500, 300, 20, {}),
    (60, 8, 600, {"support_fraction": 0.75}),
    (60, 8, 600, {"algorithm": "deterministic"}),
    (60, 8, 600, {"reweight": False}),
    (60, 8, 100, {"cutoff": "chi2"}),
)
#: Rows, columns, the share of cells that are missing (None: one in each row), and replicates.
GAP_DESIGNS = (
    (30, 3, 0.2, 200),
    (60, 8, 0.2, 80),
    (200, 5, 0.1, 60),
    (200, 5, 0.4, 40),
    (200, 4, None, 60),
    (100, 20, 0.2, 20),
    (300, 10, 0.5, 15),
    (2000, 5, 0.3, 15),
)


def _levels(rates: Floats) -> dict[str, float]:
    row: dict[str, float] = {"Samples": len(rates)}
    for kind, means in zip(("Fitted", "New"), 100 * rates.mean(axis=0), strict=True):
        row |= {f"{kind}, {100 * alpha:g}%": mean for alpha, mean in zip(ALPHAS, means, strict=True)}
    return row | {"SE, fitted 2.5%": 100 * rates[:, 0, 1].std(ddof=1) / len(rates) ** 0.5}


def gaps(job: Job) -> None:
    rows = []
    for n, p, share, replicates in GAP_DESIGNS:
        text = "One in each row" if share is None else f"{share:.0%} of cells"
        rates = marginal_rates(
            n, p, share, replicates, generator(job.params["seed"], "robust", "gaps", n, p, text)
        )
        rows.append({"Rows x columns": f"{n} x {p}", "Missing": text} | _levels(rates))
    table = pd.DataFrame(rows)
    save_table(
        job,
        table,
        _fixed(table, 2),
        "The percentage of clean rows with missing values flagged, at each alpha.",
    )


def level(job: Job) -> None:
    rows = []
    for n, p, replicates, arguments in LEVEL_DESIGNS:
        text = ", ".join(f"`{name}={value!r}`" for name, value in arguments.items())
        rng = generator(job.params["seed"], "robust", "level", n, p, text)
        rates = false_alarm_rates(MCD(**arguments), n, p, replicates, rng)
        rows.append({"Rows x columns": f"{n} x {p}", "Arguments": text} | _levels(rates))
    table = pd.DataFrame(rows)
    save_table(job, table, _fixed(table, 2), "The percentage of clean rows flagged, at each alpha.")


def power(job: Job) -> None:
    rows = []
    for case in json.loads(job.input["reference"].read_text(encoding="utf-8"))["cases"].values():
        detected, false_alarms = 100 * detection_rates(case, len(case["detected"])).mean(axis=0)
        rows.append(
            {
                "Rows x columns": f"{case['n']} x {case['p']}",
                "Shifted": f"{case['share']:.0%}",
                "Shift": f"{case['shift']:g}",
                "Detected": detected,
                "Detected, covMcd": 100 * np.mean(case["detected"]),
                "False alarms": false_alarms,
                "False alarms, covMcd": 100 * np.mean(case["false_alarms"]),
            }
        )
    table = pd.DataFrame(rows)
    save_table(job, table, _fixed(table, 1), "Percentages of shifted and of clean rows flagged at 2.5%.")


def _fixed(table: pd.DataFrame, decimals: int) -> pd.DataFrame:
    return table.map(lambda cell: f"{cell:.{decimals}f}" if isinstance(cell, float) else cell)
