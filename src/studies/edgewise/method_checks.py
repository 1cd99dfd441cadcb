"""Sections 2 and 3 of the paper, and the two steps of the `mcd` baseline against R's."""

from typing import Any

import pandas as pd

from studies.common.checks import Checks
from studies.common.job import Job

#: Standard errors allowed for a simulated mean; a sound one strays further once in two thousand runs.
ALLOWED_ERRORS = 3.5
#: Standard errors that a difference must exceed to count as shown.
SHOWN_ERRORS = 2
#: Relative errors allowed: for rounding, and for an iteration that stops on its objective.
ROUNDING, ITERATION = 1e-10, 1e-5
#: The nonlinear mean of the `model` table has two parameters for each of three responses.
N_PARAMETERS = 6
FORMULAS = {
    "lemma_2_2": (ROUNDING, "Lemma 2.2", "The total distance is the sum over the edges."),
    "equations_8_9": (ROUNDING, "equations 8 and 9", "Maximum likelihood for a linear mean."),
    "nothing_trimmed": (
        ROUNDING,
        "section 3.2",
        "With every edge in the subset, problem 13 gives equation 8.",
    ),
    "general_mean_when_linear": (ITERATION, "Theorem 3.1", "The fit for any mean gives equations 8 and 9."),
    "nonlinear_score": (ITERATION, "Theorem 3.1", "The likelihood equations, over the size of their terms."),
}
MEANS = {
    "edges_rejected": (0.025, "paper, Lemma 2.3", "paper"),
    "nodes_rejected": (0.025, "paper, the remark after Lemma 2.3", "paper"),
    "nonlinear_likelihood_ratio": (N_PARAMETERS, "the mean of chi-square, by Wilks's theorem", "theory"),
}


def check_model(checks: Checks, table: pd.DataFrame) -> None:
    found = table.set_index("quantity")
    for name, (allowed, where, note) in FORMULAS.items():
        why: dict[str, Any] = {"source": f"paper, {where}", "basis": "paper", "note": note}
        checks.close(f"model.{name}", "model", 0, found["largest"][name], allowed, **why)
    for name, (expected, source, basis) in MEANS.items():
        allowed = ALLOWED_ERRORS * found["se"][name]
        checks.close(
            f"model.{name}", "model", expected, found["mean"][name], allowed, source=source, basis=basis
        )


def check_concentration(checks: Checks, table: pd.DataFrame) -> None:
    runs = table.iloc[-1]
    why: dict[str, Any] = {"source": "paper, section 3.2", "basis": "paper"}
    note = f"Cycles that raise objective 13, in {runs['runs']:,} runs."
    checks.equal("concentration.descends", "concentration", 0, runs["rises"], note=note, **why)
    note = "Runs in which the paper's steps end elsewhere than the library's."
    checks.equal("concentration.same_end", "concentration", 0, runs["ends_elsewhere"], note=note, **why)
    note = 'The share of runs with fewer than ten cycles. We read "typically" as three in four.'
    checks.between("concentration.cycles", "concentration", runs["under_ten"], low=0.75, note=note, **why)


def check_swap(checks: Checks, table: pd.DataFrame) -> None:
    """The study's searches do what R's do; the library's reach lower objectives and worse scores."""
    excess = table.set_index(["lts", "mcd"])
    why: dict[str, Any] = {"source": "robustbase's ltsReg and covMcd on the same samples", "basis": "R"}
    for name in ("log_trimmed_squares", "log_kl", "log_rd", "fscore"):
        mean, error = excess.loc[("study", "study")][[name, f"{name}_se"]]
        checks.close(f"baseline_swap.study.{name}", "baseline_swap", 0, mean, ALLOWED_ERRORS * error, **why)
    why = {"source": "our account of the library's searches", "basis": "own"}
    for step, variant, name, sign in (
        ("library_lts", ("library", "R"), "log_trimmed_squares", -1),
        ("library_mcd", ("R", "library"), "log_determinant", -1),
        ("library_mcd", ("R", "library"), "log_kl", 1),
        ("library_mcd", ("R", "library"), "fscore", 1),
    ):
        errors = sign * excess[name][variant] / excess[f"{name}_se"][variant]
        note = f"Standard errors by which it is {'worse' if sign > 0 else 'lower'} than with R's step."
        checks.between(
            f"baseline_swap.{step}.{name}", "baseline_swap", errors, low=SHOWN_ERRORS, note=note, **why
        )


def check_method(job: Job) -> None:
    checks = Checks("edgewise")
    for name, check in (
        ("model", check_model),
        ("concentration", check_concentration),
        ("baseline_swap", check_swap),
    ):
        check(checks, pd.read_csv(job.input[name]))
    checks.write(job.output["checks"])
