"""The pairs found: as a table, as parts that add up, and in words."""

import numpy as np
import pandas as pd

from offkilter.core.arrays import Floats
from offkilter.core.wording import number
from offkilter.glasso.inputs import Scatter
from offkilter.glasso.split import Split

#: With few rows F must keep nearly all of a pair's correlation to stay semidefinite. If S gets less than
#: this of it, what F keeps is no expectation, and the reason compares with the background alone.
LEAST_MOVED = 0.1

#: Only a corrupted matrix has a correlation this large. What F keeps of it may be lost to rounding.
LARGEST_SHOWN = 1e6


def pair_table(split: Split, scatter: Scatter) -> pd.DataFrame:
    """One row per pair found, strongest first."""
    i, j = np.nonzero(np.triu(split.found, 1))
    order = np.lexsort((-np.abs(scatter.correlation[i, j]), -split.size[i, j]))
    i, j = i[order], j[order]
    ordinary = np.where(split.found, 0.0, np.abs(scatter.correlation))
    np.fill_diagonal(ordinary, 0)
    background = ordinary.max(axis=1)
    names = scatter.variables.to_flat_index()
    columns = {
        "source": names[i],
        "target": names[j],
        "statistic": split.size[i, j],
        "anomaly": split.solution.last.anomaly[i, j],
        "correlation": scatter.correlation[i, j],
        "background": np.maximum(background[i], background[j]),
    }
    return pd.DataFrame(columns)


def _observed(pairs: pd.DataFrame, entries: Floats | None) -> tuple[Floats, Floats]:
    """Each pair's entry on the scale that was split, and the sign of its anomaly."""
    observed = pairs["correlation"].to_numpy() if entries is None else entries
    return observed, np.sign(np.where(pairs["anomaly"] != 0, pairs["anomaly"], observed))


def pair_parts(pairs: pd.DataFrame, entries: Floats | None) -> pd.DataFrame:
    """Two parts that add up to ``statistic``. ``entries`` are those of M, if it was split as given."""
    observed = np.multiply(*_observed(pairs, entries))
    return pd.DataFrame({"observed": observed, "ordinary": pairs["statistic"] - observed})


def pair_reasons(pairs: pd.DataFrame, entries: Floats | None) -> list[str]:
    """For each pair, what was observed beside what the ordinary structure accounts for."""
    reasons = []
    columns = (*_observed(pairs, entries), pairs["statistic"], pairs["background"])
    for observed, sign, size, background in zip(*columns, strict=True):
        expected, side = observed - sign * size, "above" if sign > 0 else "below"
        if entries is not None:
            reasons.append(f"covariance is {number(observed, 4)}, {side} the expected {number(expected)}")
            continue
        reason = f"correlation is {_correlation(observed)}"
        if LEAST_MOVED <= size < LARGEST_SHOWN:
            reason += f", {side} the expected {_correlation(expected)}"
        reasons.append(f"{reason}; their others reach {_correlation(background)}")
    return reasons


def _correlation(value: float) -> str:
    return f"{value:z.2f}" if abs(value) < LARGEST_SHOWN else number(value)
