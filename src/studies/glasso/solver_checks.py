"""The solver against the authors' software and R."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from offkilter import RobustGraphicalLasso
from offkilter.core.arrays import Floats
from offkilter.glasso import graphical_lasso
from studies.common.checks import Checks
from studies.common.job import Job
from studies.glasso.designs import STRUCTURES

AUTHORS: dict[str, Any] = {"source": "the authors' software", "basis": "authors"}

OWN: dict[str, Any] = {"source": "regression value", "basis": "own"}

# Headings in docs/discrepancies.md.
ALGORITHM = "The authors' software differs from Algorithm 1"
LIMIT = "The standard graphical lasso is the limit of a large λ"


def check_solver(job: Job) -> None:
    checks = Checks("glasso")
    for structure, path in zip(STRUCTURES, job.input["authors"], strict=True):
        _authors(checks, structure, path)
    stored = json.loads(job.input["r_glasso"].read_text(encoding="utf-8"))
    _r_glasso(checks, stored)
    _ends_of_rho(checks, np.array(stored["m"]))
    _ends_of_lam(checks, np.array(stored["m"]), stored["fits"][1])
    checks.write(job.output["checks"])


def _authors(checks: Checks, structure: int, path: Path) -> None:
    stored, item = json.loads(path.read_text(encoding="utf-8")), f"table_{structure}"
    fit = RobustGraphicalLasso(stored["rho"], stored["lam"]).fit_covariance(stored["m"])
    prefix, expected = f"solver.structure_{structure}", stored["expected"]
    for name in ("precision", "covariance", "anomaly"):
        checks.close(f"{prefix}.{name}", item, expected[name], getattr(fit, f"{name}_"), 1e-8, **AUTHORS)
    checks.equal(f"{prefix}.iterations", item, expected["iterations"], fit.n_iter_, **AUTHORS)
    passes = fit.set_params(algorithm="printed").fit_covariance(stored["m"]).n_iter_
    why = OWN | {"explained": ALGORITHM, "note": "Its passes over the software's."}
    checks.between(f"{prefix}.algorithm_1", item, passes / expected["iterations"], 1.5, 3, **why)


def _r_glasso(checks: Checks, stored: dict[str, Any]) -> None:
    expected = np.array([fit["precision"] for fit in stored["fits"]])
    observed = np.array([graphical_lasso(stored["m"], fit["rho"], tol=1e-11) for fit in stored["fits"]])
    why = {
        "source": stored["source"],
        "basis": "R",
        "note": "S held at zero and mu fixed, at three values of rho.",
    }
    checks.close("solver.glasso.precision", "table_1", expected, observed, 1e-8, **why)
    checks.equal(
        "solver.glasso.zeros_differing", "table_1", 0, int(((expected == 0) != (observed == 0)).sum()), **why
    )


def _ends_of_rho(checks: Checks, M: Floats) -> None:
    paper: dict[str, Any] = {"source": "paper, Section 2.2", "basis": "paper"}
    unpenalised, note = (
        graphical_lasso(M, 0, tol=1e-11),
        "Without a penalty, the maximum likelihood estimate.",
    )
    checks.close("solver.rho_zero", "table_1", np.linalg.inv(M), unpenalised, 1e-7, note=note, **paper)
    edges, note = np.count_nonzero(np.triu(graphical_lasso(M, 100), 1)), "Edges left at rho = 100."
    checks.equal("solver.rho_large", "table_1", 0, edges, note=note, **paper)


def _ends_of_lam(checks: Checks, M: Floats, r_fit: dict[str, Any]) -> None:
    """Section 3 says that problem 4 is the standard graphical lasso at lam = 0. That needs F = M."""
    free, held = (RobustGraphicalLasso(r_fit["rho"], lam).fit_covariance(M) for lam in (0, 1e6))
    theory: dict[str, Any] = {"source": "the minimum of problem 4", "basis": "theory"}
    note = "At lam = 0 all of M goes to S. The paper says that this is the standard graphical lasso."
    checks.close("solver.lam_zero", "figure_1", M, free.anomaly_, 1e-8, note=note, explained=LIMIT, **theory)
    note = "At a large lam F is M, to the solver's tolerance, which leaves the standard problem."
    checks.close("solver.lam_large", "figure_1", M, held.covariance_, 1e-4, note=note, **theory)
    distance = np.linalg.norm(held.precision_ - r_fit["precision"]) / np.linalg.norm(r_fit["precision"])
    note = f"Relative distance of that fit's precision matrix from R's glasso at rho = {r_fit['rho']:g}."
    why = OWN | {"explained": LIMIT, "note": note}
    checks.close("solver.lam_large_precision", "figure_1", 0.63, distance, 0.01, **why)
