"""Summaries of the simulation grid, and its comparison with the authors' code."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

KEYS = ["graph", "p", "n", "contamination", "method"]
#: KL and RD are compared as logarithms, whose means are close to normal even over few replicates.
COMPARED = ("log_kl", "log_rd", "fscore")


def read_reference(path: Path) -> pd.DataFrame:
    """The authors' results. Their ``edgemcd`` is the counterpart of both of ours."""
    reference = pd.read_csv(path)
    return pd.concat(
        [reference, reference.query("method == 'edgemcd'").assign(method="edgemcd_mixed_scales")]
    )


def read_scores(paths: Iterable[Path]) -> pd.DataFrame:
    frame = pd.concat([pd.read_csv(path) for path in paths]).sort_values([*KEYS, "replicate"])
    return frame.assign(log_kl=np.log(frame["kl"]), log_rd=np.log(frame["rd"])).reset_index(drop=True)


def summarise_grid(scores: pd.DataFrame) -> pd.DataFrame:
    """Fits, failures, and each score's mean and standard error, in the columns of the reference."""
    cells = scores.groupby(KEYS)
    summary = {"fits": cells["kl"].count(), "failed": cells.size() - cells["kl"].count()}
    for score in ("kl", "log_kl", "rd", "log_rd", "fscore"):
        summary |= {f"{score}_mean": cells[score].mean(), f"{score}_se": cells[score].sem()}
    return pd.DataFrame(summary).reset_index()


def one_scale_cost(scores: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """How much worse ``edgemcd`` is than ``edgemcd_mixed_scales`` on the same samples, with its error."""
    wide = scores.set_index([*KEYS, "replicate"])[list(COMPARED)]
    cost = wide.xs("edgemcd", level="method") - wide.xs("edgemcd_mixed_scales", level="method")
    groups = cost.assign(fscore=-cost["fscore"]).groupby(by)
    return groups.mean().join(groups.sem().add_suffix("_se")).reset_index()


def gaps(ours: pd.DataFrame, reference: pd.DataFrame, score: str) -> pd.DataFrame:
    """By cell, how much worse our mean is, with its standard error and degrees of freedom.

    If both sides run the same experiment they share a variance, so it is pooled. That keeps the test
    sound when one side has few replicates.
    """
    both = ours.merge(reference, on=KEYS, suffixes=("", "_ref"), validate="one_to_one")
    both = both.dropna(subset=[f"{score}_mean", f"{score}_mean_ref"])
    n, n_ref = both["fits"], both["fits_ref"]
    squares = n * (n - 1) * both[f"{score}_se"].fillna(0) ** 2
    squares += n_ref * (n_ref - 1) * both[f"{score}_se_ref"] ** 2
    dof = n + n_ref - 2
    gap = (both[f"{score}_mean"] - both[f"{score}_mean_ref"]) * (-1 if score == "fscore" else 1)
    return both[KEYS].assign(gap=gap, se=np.sqrt(squares / dof * (1 / n + 1 / n_ref)), dof=dof)
