"""Running both rules on the three examples and on Table 5's shapes."""

from itertools import product

import numpy as np
import pandas as pd

from offkilter import MatrixDetector
from offkilter.robust import consistency_factor
from studies.common.job import Job
from studies.common.seeds import generator
from studies.matrix.designs import EXAMPLES, table_5_design
from studies.matrix.rules import (
    classical_rule,
    covmcd_factor,
    reweighted_support,
    robust_rule,
    timed_fit,
    warm_up,
)

#: New clean matrices that each robust fit of Table 5 is tried on. Its cutoff should flag 25 of them.
N_NEW = 1000


def examples(job: Job) -> None:
    """The distances of every observation in repeated samples of each example. The figures show the first."""
    frames = []
    for name, design in EXAMPLES.items():
        rng = generator(job.params["seed"], "matrix", name)
        for replicate in range(job.params["replicates"][name]):
            sample, planted = design.draw(rng)
            frame = pd.DataFrame({"sample": name, "replicate": replicate, "planted": planted})
            robust = robust_rule().fit(sample)
            raw = robust.results_["statistic"].to_numpy()
            support = reweighted_support(raw, robust.raw_support_, sample[0].size)
            frame["gmd"] = np.sqrt(classical_rule().fit(sample).results_["statistic"])
            frame["rgmd"] = np.sqrt(raw)
            frame["reweighted_rgmd"] = np.sqrt(
                classical_rule().fit(sample[support]).test(sample)["statistic"]
            )
            frames.append(frame.assign(in_subset=robust.raw_support_))
    pd.concat(frames).to_csv(job.output["distances"], index=False)


def table_5_replicate(job: Job) -> None:
    """One replicate of every shape."""
    replicate, records = int(job.wildcards["replicate"]), []
    warm_up()
    for rows, columns in product(job.params["sides"], repeat=2):
        if rows * columns > job.params["most_cells"]:
            continue
        design = table_5_design(rows, columns)
        rng = generator(job.params["seed"], "matrix", "table_5", rows, columns, replicate)
        sample, planted = design.draw(rng)
        record = {"rows": rows, "columns": columns, "n": design.n, "planted": design.n_planted, "new": N_NEW}
        new = rng.standard_normal((N_NEW, rows, columns))
        records.append(record | _classical_counts(sample, planted) | _robust_counts(sample, planted, new))
    pd.DataFrame(records).to_csv(job.output["counts"], index=False)


def _errors(name: str, flagged: np.ndarray, planted: np.ndarray) -> dict[str, float]:
    return {f"{name}_missed": (planted & ~flagged).sum(), f"{name}_false": (flagged & ~planted).sum()}


def _classical_counts(sample: np.ndarray, planted: np.ndarray) -> dict[str, float]:
    detector, seconds = timed_fit(classical_rule(), sample)
    return {
        "gmd_seconds": seconds,
        **_errors("gmd", detector.results_["outlier"].to_numpy(), planted),
        "gmd_expected_false": expected_false_flags(detector, sample, ~planted),
    }


def expected_false_flags(classical: MatrixDetector, sample: np.ndarray, clean: np.ndarray) -> float:
    """The mean number of clean matrices that the GMD flags, with far less noise than the count of them.

    A matrix with leverage h is at the distance h / (1 - h) from the others: its squared norm, times a factor
    that depends on its direction. In a spherical design norm and direction are independent, so every
    pairing of one clean matrix's norm with another's factor is as likely as those that were drawn.
    """
    squared = np.r_[classical.cutoff_, classical.results_["statistic"].to_numpy()[clean]]
    leverages = squared / (len(sample) - 1)
    deleted = leverages / (1 - leverages)
    norms = np.einsum("nrc,nrc->n", sample, sample)[clean]
    factors = np.sort(deleted[1:] / norms)
    return float(np.sum(1 - np.searchsorted(factors, deleted[0] / norms, side="right") / len(factors)))


def _robust_counts(sample: np.ndarray, planted: np.ndarray, new: np.ndarray) -> dict[str, float]:
    """The errors of one subset under three scalings of its covariance: none, consistency, and covMcd's."""
    detector, seconds = timed_fit(robust_rule(), sample)
    n, cells, h = len(sample), sample[0].size, int(detector.raw_support_.sum())
    fitted, tested = (
        results["statistic"].to_numpy() / detector.cutoff_
        for results in (detector.results_, detector.test(new))
    )
    factor = covmcd_factor(n, cells, h)
    return {
        "rgmd_seconds": seconds,
        "rgmd_cutoff": detector.cutoff_,
        **_errors("rgmd", detector.results_["outlier"].to_numpy(), planted),
        **_errors("consistent", fitted > consistency_factor(cells, h / n), planted),
        **_errors("covmcd", fitted > factor, planted),
        "covmcd_factor": factor,
        "least_factor": fitted[~planted].max(),
        "new_flagged": (tested > 1).sum(),
        "covmcd_new_flagged": (tested > factor).sum(),
    }
