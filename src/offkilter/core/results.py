"""The results frame that every detector shares."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import false_discovery_control

from offkilter.core.arguments import check_flag
from offkilter.core.arrays import Floats, Indices
from offkilter.core.wording import number


class BrokenRule(NamedTuple):
    """A new observation whose ``column`` breaks a rule that every fitted one kept."""

    position: int
    column: Any
    reason: str


def results_frame(
    statistic: ArrayLike, pvalue: ArrayLike, index: pd.Index, alpha: float, fdr: bool = False
) -> pd.DataFrame:
    """One row per observation: ``statistic``, ``pvalue``, ``outlier`` and ``tested``.

    An observation whose p-value is NaN is untested, and never an outlier. With ``fdr``, the frame
    gains Benjamini-Hochberg adjusted p-values as ``qvalue``, and those are held against ``alpha``.
    """
    check_flag("fdr", fdr)
    pvalue = np.asarray(pvalue, dtype=float)
    tested = ~np.isnan(pvalue)
    columns = {"statistic": np.asarray(statistic, dtype=float), "pvalue": pvalue}
    if fdr:
        columns["qvalue"] = np.full(len(pvalue), np.nan)
        if tested.any():
            columns["qvalue"][tested] = false_discovery_control(pvalue[tested])
    outlier = columns["qvalue" if fdr else "pvalue"] <= alpha
    frame = pd.DataFrame(dict(enumerate([*columns.values(), outlier, tested])), index=index)
    frame.columns = _names(*columns).view()
    return frame


@cache
def _names(*numbers: str) -> pd.Index:
    """Making an index of text and its lookup table anew would take a tenth of a small fit's time."""
    names = pd.Index([*numbers, "outlier", "tested"])
    names.get_loc("outlier")
    return names


def flagging_level(results: pd.DataFrame, alpha: float) -> float:
    """The p-value up to which these results are flagged: ``alpha``, or its Benjamini-Hochberg step."""
    if "qvalue" not in results:
        return alpha
    return alpha * (max(results["outlier"].sum(), 1) / results["tested"].sum())


def describe_flags(results: pd.DataFrame, alpha: float) -> str:
    """How many were flagged, beside how many clean data would give."""
    n_tested, n_flagged = int(results["tested"].sum()), int(results["outlier"].sum())
    return describe_counts(n_flagged, n_tested, len(results), alpha, fdr="qvalue" in results)


def describe_counts(n_flagged: int, n_tested: int, n_rows: int, alpha: float, fdr: bool = False) -> str:
    """`describe_flags`, from the counts alone."""
    text = f"{n_flagged:,} of {n_tested:,}"
    if fdr:
        text += f" at a false discovery rate of {alpha:g}"
    else:
        text += f" at alpha {alpha:g} (clean data would give about {number(round(alpha * n_tested, 1))})"
    if n_tested < n_rows:
        text += f"; {n_rows - n_tested:,} untested"
    return text


def flag_order(results: pd.DataFrame, tie_break: Floats | None = None) -> Indices:
    """The positions of the flagged rows, most extreme first. ``tie_break`` ranks equal statistics."""
    flagged = np.flatnonzero(results["outlier"].to_numpy())
    keys = [-results["statistic"].to_numpy()[flagged], results["pvalue"].to_numpy()[flagged]]
    return flagged[np.lexsort(keys if tie_break is None else [-tie_break[flagged], *keys])]


def strongest_flags(results: pd.DataFrame) -> pd.DataFrame:
    """The flagged rows, most extreme first."""
    return results.iloc[flag_order(results)].drop(columns=["outlier", "tested"])
