"""R's LTS and R's deterministic MCD in the `mcd` baseline, one at a time and on the same samples."""

import json
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from offkilter.core.arrays import Floats, Mask
from offkilter.robust import MCD, lts
from studies.common.job import Job, StudyError
from studies.common.outputs import save_table
from studies.common.seeds import generator
from studies.edgewise import baselines
from studies.edgewise.designs import Sample, draw_sample
from studies.edgewise.grid import COMPARED
from studies.edgewise.plain_searches import detmcd_subset, distances_from
from studies.edgewise.scores import all_scores

#: R's stored results belong to these samples, so they do not follow the configuration.
SEED, REPLICATES = 1, 12
#: The cells of the grid with 50 nodes, where the search matters most.
CELLS = list(product(("erdos", "knn", "scalefree"), (3, 10), (50,), (0, 0.05, 0.1, 0.2, 0.3)))
BOTH_FROM_R, OBJECTIVES = ("R", "R"), ("log_trimmed_squares", "log_determinant")


def sample_of(key: list[Any]) -> Sample:
    """The sample of a cell and a replicate, from the grid's own stream."""
    kind, p, n, contamination, _ = key
    return draw_sample(kind, p, n, contamination, generator(SEED, "edgewise", "grid", *key))


def checksum(sample: Sample) -> float:
    return round(float(np.abs(sample.graph.differences(sample.X)).sum()), 4)


def library_subset(rows: Floats) -> Mask:
    return MCD(algorithm="deterministic", cutoff="chi2", reweight=False).fit(rows).raw_support_


def write_samples(job: Job) -> None:
    """The input of R: each sample that DetMCD would accept, with the library's coefficients."""
    samples = []
    for replicate, cell in product(range(REPLICATES), CELLS):
        sample = sample_of(key := [*cell, replicate])
        if sample.graph.n_edges < baselines.DETMCD_ROWS_PER_COLUMN * sample.X.shape[1]:
            continue
        white_z, white_x = baselines.whitened_nodes(sample)
        fits = [lts(white_z, y, intercept=False) for y in white_x.T]
        arrays = {"white_z": white_z, "white_x": white_x}
        arrays["given_coef"] = np.column_stack([fit.coef for fit in fits]).round(5)
        arrays["given_objective"] = np.log([fit.objective for fit in fits]).mean().round(6)
        arrays |= {"dz": sample.graph.differences(sample.Z), "dx": sample.graph.differences(sample.X)}
        named = {"key": json.dumps(key), "checksum": checksum(sample)}
        samples.append(named | {name: values.tolist() for name, values in arrays.items()})
    job.output["samples"].write_text(json.dumps(samples), encoding="utf-8")


def variants(sample: Sample, stored: dict[str, Any]) -> Iterator[tuple[str, str, Floats, float, Mask]]:
    """Whose LTS, whose MCD, the coefficients, their mean log objective, and the subset of edges.

    The library's LTS is the stored one, whose residuals R was given.
    """
    for whose, prefix in (("library", "given_"), ("R", "")):
        fit = np.array(stored[f"{prefix}coef"]), stored[f"{prefix}objective"]
        rows = baselines.residual_differences(sample, fit[0])
        yield whose, "library", *fit, library_subset(rows)
        yield whose, "R", *fit, np.array(list(stored[f"{prefix}subset"])) == "1"
    yield "R", "study", *fit, detmcd_subset(rows)
    fit = baselines.lts_step(sample)
    yield "study", "study", *fit, detmcd_subset(baselines.residual_differences(sample, fit[0]))


def swapped_scores(fits: list[dict[str, Any]]) -> pd.DataFrame:
    """The two objectives and the three scores of every variant, on the samples of R's stored ``fits``."""
    scored = []
    for stored in fits:
        sample = sample_of(key := json.loads(stored["key"]))
        if not np.isclose(checksum(sample), stored["checksum"]):
            raise StudyError(f"Sample {key} is not the one that R fitted. Run references_edgewise again.")
        for *whose, coef, objective, subset in variants(sample, stored):
            rows = baselines.residual_differences(sample, coef)
            kl, rd, fscore = all_scores(sample, coef, baselines.reweighted_covariance(rows, subset))
            objectives = objective, distances_from(rows, subset)[1]
            scored.append(
                (stored["key"], *whose, *objectives, *np.log([kl, rd]), fscore if key[3] else np.nan)
            )
    return pd.DataFrame(scored, columns=["sample", "lts", "mcd", *OBJECTIVES, *COMPARED])


def losses(scores: pd.DataFrame) -> pd.DataFrame:
    """By variant, the mean excess over R's two steps with its error; for the F-score, the shortfall."""
    loss = scores.assign(fscore=-scores["fscore"]).set_index(["lts", "mcd", "sample"]).sort_index()
    paired = loss.sub(loss.loc[BOTH_FROM_R], level="sample").drop(BOTH_FROM_R).groupby(["lts", "mcd"])
    return paired.mean().join(paired.sem().add_suffix("_se")).assign(samples=paired.size()).reset_index()


def write_table(job: Job) -> None:
    reference = json.loads(job.input["reference"].read_text(encoding="utf-8"))
    fits = [fit for fit in reference["fits"] if json.loads(fit["key"])[-1] < job.params["replicates"]]
    table = losses(swapped_scores(fits))
    shown = table[["lts", "mcd"]].copy()
    for name in (*OBJECTIVES, *COMPARED):
        shown[name] = [f"{mean:.3f} ({error:.3f})" for mean, error in table[[name, f"{name}_se"]].to_numpy()]
    note = f"Means over {len(fits)} samples, with standard errors. Computed with {reference['source']}."
    save_table(job, table, shown, note)
