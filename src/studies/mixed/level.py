"""The share of clean rows flagged: in small cells, with learnt graphs, missing values and trimming."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from offkilter import DataWarning
from offkilter.mixed import MixedDetector
from studies.common.checks import Checks
from studies.common.job import Job
from studies.common.outputs import save_table
from studies.common.seeds import generator

EDGES = [("a", "b"), ("a", "u"), ("b", "u"), ("a", "v"), ("b", "v"), ("u", "v"), ("v", "w")]
ALPHA, LEVELS = 0.05, np.array([0.01, 0.05, 0.1, 0.25, 0.5, 0.75])
#: With 999 draws each of the levels is a possible p-value, so a valid test attains it exactly.
SIMULATIONS, NEW_ROWS, STANDARD_ERRORS = 999, 100, 4
#: What is promised where the test is not exact: fewer than this share flagged, and not next to none.
MOST, LEAST = 0.07, 0.02

Draw = Callable[[int, np.random.Generator], pd.DataFrame]


def mixed_rows(n_rows: int, rng: np.random.Generator, homogeneous: bool = False) -> pd.DataFrame:
    """Rows that follow `EDGES`, in eight cells whose probabilities run from 0.44 down to 0.0125."""
    a = rng.choice(4, n_rows, p=[0.55, 0.25, 0.15, 0.05])
    b = rng.random(n_rows) < np.array([0.2, 0.7, 0.5, 0.25])[a]
    spread, slope = (1, 0.8) if homogeneous else (0.5 + 0.5 * a + b, 1 - 0.6 * a + 0.5 * b)
    u = rng.normal(1.5 * a - 2 * b, spread)
    v = rng.normal(slope * u + 2 * b - a, spread)
    return pd.DataFrame({"a": pd.Categorical(a), "b": b, "u": u, "v": v, "w": rng.normal(0.7 * v)})


def discrete_rows(n_rows: int, rng: np.random.Generator) -> pd.DataFrame:
    """A chain of six variables, each of which repeats the one before half of the time."""
    codes = rng.choice(4, (n_rows, 6), p=[0.55, 0.25, 0.15, 0.05])
    for k in range(1, 6):
        codes[:, k] = np.where(rng.random(n_rows) < 0.5, codes[:, k - 1], codes[:, k])
    return pd.DataFrame(codes).astype("category")


def normal_rows(n_columns: int, n_rows: int, rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame(rng.standard_normal((n_rows, n_columns)))


def correlated_rows(
    n_columns: int, correlation: float, n_rows: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Standard normal columns, any two of which have the same correlation."""
    shared = np.sqrt(correlation) * rng.standard_normal((n_rows, 1))
    return np.sqrt(1 - correlation) * normal_rows(n_columns, n_rows, rng) + shared


def incomplete_rows(
    draw: Draw, shares: float | list[float], n_rows: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Rows with values taken out at random, a share for all columns or for each."""
    rows = draw(n_rows, rng)
    return rows.mask(rng.random(rows.shape) < shares)


@dataclass(frozen=True)
class Design:
    name: str
    title: str
    draw: Draw
    n_rows: int
    options: dict[str, Any] = field(default_factory=dict)


MARGINAL = {"missing": "marginal"}
DESIGNS = [
    Design("mixed_30", "Mixed", mixed_rows, 30, {"graph": EDGES}),
    Design("mixed_300", "Mixed", mixed_rows, 300, {"graph": EDGES}),
    Design(
        "printed_30",
        "Mixed, the paper's null",
        mixed_rows,
        30,
        {"graph": EDGES, "null": "paper"},
    ),
    Design(
        "homogeneous_30",
        "Mixed, homogeneous",
        partial(mixed_rows, homogeneous=True),
        30,
        {"graph": EDGES, "homogeneous": True},
    ),
    Design("discrete_100", "6 discrete", discrete_rows, 100, {"graph": [(k, k + 1) for k in range(5)]}),
    Design("normal_60", "8 independent normal", partial(normal_rows, 8), 60, {"graph": []}),
    Design("learnt_mixed_30", "Mixed", mixed_rows, 30),
    Design("learnt_mixed_300", "Mixed", mixed_rows, 300),
    Design("learnt_discrete_100", "6 discrete", discrete_rows, 100),
    Design("learnt_normal_200", "5 independent normal", partial(normal_rows, 5), 200),
    Design("learnt_normal_60", "8 independent normal", partial(normal_rows, 8), 60),
    Design("learnt_normal_100", "25 independent normal", partial(normal_rows, 25), 100),
    Design("learnt_mixed_60", "Mixed", mixed_rows, 60),
    Design("learnt_correlated_30", "6 normal, correlated at 0.4", partial(correlated_rows, 6, 0.4), 30),
    Design("learnt_normal_40", "20 independent normal", partial(normal_rows, 20), 40),
    Design(
        "marginal_300",
        "Mixed, 15% of values missing",
        partial(incomplete_rows, mixed_rows, 0.15),
        300,
        MARGINAL,
    ),
    Design(
        "marginal_column_300",
        "Mixed, 75% of one column missing",
        partial(incomplete_rows, mixed_rows, [0, 0.75, 0, 0, 0]),
        300,
        MARGINAL,
    ),
    Design(
        "marginal_correlated_100",
        "4 normal, correlated at 0.7, 20% missing",
        partial(incomplete_rows, partial(correlated_rows, 4, 0.7), 0.2),
        100,
        MARGINAL,
    ),
    Design("robust_30", "Mixed, robust", mixed_rows, 30, {"robust": True}),
    Design("robust_60", "Mixed, robust", mixed_rows, 60, {"robust": True}),
    Design("robust_300", "Mixed, robust", mixed_rows, 300, {"robust": True}),
    Design(
        "robust_correlated_30",
        "3 normal, correlated at 0.7, robust",
        partial(correlated_rows, 3, 0.7),
        30,
        {"robust": True},
    ),
]


def simulate(design: Design, replicates: int, seed: int) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For fitted and for new rows, the share of p-values up to each of `LEVELS`, and its standard error."""
    shares = np.empty((replicates, 2, len(LEVELS)))
    for replicate in range(replicates):
        rng = generator(seed, "mixed", "level", design.name, replicate)
        detector = MixedDetector(n_simulations=SIMULATIONS, random_state=rng, **design.options)
        detector.fit(design.draw(design.n_rows, rng))
        for k, results in enumerate((detector.results_, detector.test(design.draw(NEW_ROWS, rng)))):
            shares[replicate, k] = np.mean(results["pvalue"].dropna().to_numpy()[:, None] <= LEVELS, axis=0)
    means, errors = shares.mean(axis=0), shares.std(axis=0, ddof=1) / np.sqrt(replicates)
    return {"fitted": (means[0], errors[0]), "new": (means[1], errors[1])}


def level(job: Job) -> None:
    warnings.simplefilter("ignore", DataWarning)
    replicates, checks, table = job.params["replicates"], Checks("mixed"), []
    for design in DESIGNS:
        entry = {
            "data": design.title,
            "rows": design.n_rows,
            "graph": "true" if "graph" in design.options else "learnt",
        }
        for rows, (shares, errors) in simulate(design, replicates, job.params["seed"]).items():
            entry |= {rows: shares[LEVELS == ALPHA].item(), f"{rows}_error": errors[LEVELS == ALPHA].item()}
            _check(checks, design, rows, shares, STANDARD_ERRORS * errors)
        table.append(entry)
    numbers = pd.DataFrame(table)
    shown = numbers[["data", "rows", "graph"]].rename(columns=str.capitalize)
    for rows in ("fitted", "new"):
        pairs = zip(100 * numbers[rows], 100 * numbers[f"{rows}_error"], strict=True)
        shown[f"{rows.capitalize()} rows flagged (%)"] = [
            f"{share:.1f} ({error:.1f})" for share, error in pairs
        ]
    note = (
        f"Alpha is {ALPHA}; {replicates} tables with {NEW_ROWS} new rows each; standard errors in brackets."
    )
    save_table(job, numbers, shown, note)
    checks.write(job.output["checks"])


def _check(checks: Checks, design: Design, rows: str, shares: np.ndarray, margins: np.ndarray) -> None:
    """Uniform under the true graph, or valid where ties forbid that. Otherwise within the promised band."""
    name = f"level.{design.name}.{rows}"
    share, margin = shares[LEVELS == ALPHA].item(), margins[LEVELS == ALPHA].item()
    note = f"The margin is {STANDARD_ERRORS} standard errors."
    why: dict[str, Any] = {"source": "the nominal level", "basis": "theory", "note": note}
    if design.options.get("null") == "paper":
        heading = "Degrees of freedom in small cells"
        checks.between(name, "level", share, low=ALPHA + margin, explained=heading, **why)
    elif "graph" not in design.options:
        why = {"source": "the band that docs/mixed.md promises", "basis": "own"}
        note = f"In a short run, the upper bound is at least {STANDARD_ERRORS} standard errors above alpha."
        checks.between(name, "level", share, LEAST, max(MOST, ALPHA + margin), note=note, **why)
    elif design.draw is discrete_rows:
        checks.between(name, "level", share, high=ALPHA + margin, **why)
    else:
        checks.close(name, "level", LEVELS, shares, margins, **why)
