"""The numbers of Figure 4: accuracy and time as the number of variables grows."""

import time
from collections.abc import Callable

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from offkilter import RobustGraphicalLasso
from offkilter.core.arrays import Floats
from studies.common.job import Job
from studies.common.seeds import generator
from studies.glasso import baselines, designs

#: A method runs again, up to this many times, until this many CPU seconds are spent. The best time counts.
REPEATS, BUDGET = 3, 0.2

#: scikit-learn's MCD takes far longer than the rest.
SLOW = "MCD"

#: The rows and columns of the untimed call that loads a method's code.
WARM_UP = np.s_[:100, :3]


def _timed(method: Callable[[Floats], Floats], X: Floats) -> tuple[Floats, float]:
    times: list[float] = []
    while len(times) < REPEATS and sum(times) < BUDGET:
        started = time.process_time()
        estimate = method(X)
        times.append(time.process_time() - started)
    return estimate, min(times)


def compare(job: Job) -> None:
    """Every method starts from the same rows, on one thread, after an untimed call that loads its code."""
    settings, design = job.params, job.params["comparison"]
    solver = RobustGraphicalLasso(settings["rho"], design["lam"])
    methods: dict[str, Callable[[Floats], Floats]] = {
        "Robust graphical lasso": lambda X: solver.fit_covariance(np.cov(X, rowvar=False)).anomaly_,
        "RPCA": baselines.rpca_anomalies,
        "MCD": baselines.mcd_anomalies,
        "MCD, offkilter": baselines.own_mcd_anomalies,
        "Thresholding": baselines.threshold_anomalies,
    }
    rows = []
    with threadpool_limits(1):
        for p in settings["widths"]:
            rng = generator(settings["seed"], "glasso", "comparison", p)
            anomalies = designs.anomaly_matrix(p, settings["mean"], rng)
            covariance = designs.clean_covariance(1, p, rng) + anomalies
            X = designs.sample_rows(covariance, design["n"], rng)
            for name, method in methods.items():
                if name == SLOW and p > settings["slow_up_to"]:
                    continue
                if p == settings["widths"][0]:
                    method(X[WARM_UP] if name == SLOW else X)
                estimate, seconds = _timed(method, X)
                scores = designs.f1_score(estimate, anomalies), designs.best_threshold_f1(estimate, anomalies)
                if name == "MCD" and p >= baselines.SINGULAR_FROM:
                    scores = scores[0], np.nan
                rows.append((name, p, *scores, seconds))
    columns = ["method", "p", "f1_nonzero", "f1_best_threshold", "seconds"]
    pd.DataFrame(rows, columns=columns).to_csv(job.output["comparison"], index=False)
