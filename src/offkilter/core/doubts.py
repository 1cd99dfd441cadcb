"""Signs in the data and the results that a detector's model does not suit them.

Each function returns the doubts that it finds, worded with their cause and what to try. The thresholds are
set so that normal, independent data almost never raise one.
"""

import numpy as np
import pandas as pd
from scipy import stats

from offkilter.core.arrays import Floats, Mask
from offkilter.core.wording import Notice, argument, call, label, labels, name_of, notice, text

#: With fewer observations, chance alone makes columns look skewed, tied or trending.
_FEWEST = 30
#: Shapes are judged on about this many evenly spaced rows, which fixes a quantile to a per cent.
_SAMPLE = 20_000
#: A column is coarse with this many values at most (a five-point scale), or if one value has this share.
_COARSE, _TIED_SHARE = 5, 0.3
#: Kelly's skewness from which a long tail is flagged wholesale; a log-normal with sigma 0.5 has 0.31.
_SKEWED = 0.3
#: Its standard error on n normal values is about 1.05 / sqrt(n); this many of them rule out chance.
_SKEW_ERRORS = 4.2
#: The rank correlation of each value with the next from which rows are not independent.
_TREND = 0.8
#: Flags beyond alpha by this share are more often a wrong model than so many faults.
_EXCESS = 0.15
#: A category separates the flags if one level's flagged share is this far above the rest's, beyond chance.
_SEPARATION, _CHANCE = 0.3, 1e-4
#: A category with more levels than this is a list of names, not of groups.
_MOST_LEVELS = 30

TRY_SCANNER = text("Try ", call("Scanner"), ", which assumes no normal distribution.")
TRY_TRANSFORM = text("Try ", argument("transform", "auto"), ".")


def _sample(data: pd.DataFrame) -> pd.DataFrame:
    sample = data.iloc[:: max(1, len(data) // _SAMPLE)].select_dtypes("number").astype(float)
    sample = sample.where(np.isfinite(sample))
    return sample.loc[:, (sample.count() >= _FEWEST) & (sample.max() > sample.min())]


def _about(columns: pd.Index, one: str, several: str, remedy: str) -> list[Notice]:
    if columns.empty:
        return []
    names = labels(map(name_of, columns))
    problem = f"Column {names} {one}." if len(columns) == 1 else f"Columns {names} {several}."
    return [notice(problem, remedy, place={"column": columns[0]})]


def _tied(sample: pd.DataFrame) -> Mask:
    counts = [column.value_counts(normalize=True) for _, column in sample.items()]
    return np.array([len(shares) <= _COARSE or shares.iloc[0] >= _TIED_SHARE for shares in counts], bool)


def tied_columns(data: pd.DataFrame, remedy: str = TRY_SCANNER) -> list[Notice]:
    """Columns of numbers with few values, or with one that is very common."""
    sample, end = _sample(data), " few values or many ties, which no normal distribution describes"
    return _about(sample.columns[_tied(sample)], "has" + end, "have" + end, remedy)


def skewed_columns(data: pd.DataFrame, remedy: str = TRY_TRANSFORM) -> list[Notice]:
    """Columns with one long tail. It must show at the quartiles too, or outliers would pass for one."""
    sample = _sample(data)
    if sample.empty:
        return []
    low, lower, middle, upper, high = sample.quantile([0.1, 0.25, 0.5, 0.75, 0.9]).to_numpy() / 4
    with np.errstate(invalid="ignore"):
        outer, inner = (
            (high + low - 2 * middle) / (high - low),
            (upper + lower - 2 * middle) / (upper - lower),
        )
    least = np.maximum(_SKEWED, _SKEW_ERRORS / np.sqrt(sample.count().to_numpy()))
    skewed = (np.abs(outer) > least) & (inner * np.sign(outer) > _SKEWED / 4) & ~_tied(sample)
    one, several = "is skewed, so its long tail is flagged", "are skewed, so their long tails are flagged"
    return _about(sample.columns[skewed], one, several, remedy)


def trending_columns(data: pd.DataFrame, remedy: str, unit: str = "rows") -> list[Notice]:
    """Columns in which each value is close to the one before.

    A column that never falls or never rises is passed over: the table is more likely sorted by it.
    """
    ranks = _sample(data.iloc[:_SAMPLE]).rank()
    steps = ranks.diff()
    ranks = ranks.loc[:, (steps.min() < 0) & (steps.max() > 0) & ~_tied(ranks)]
    persistence: Floats = 1 - (ranks.diff() ** 2).mean().to_numpy() / (2 * ranks.var().to_numpy())
    end = f" along the {unit}, which are taken to be independent"
    return _about(ranks.columns[persistence > _TREND], "drifts" + end, "drift" + end, remedy)


def many_flags(results: pd.DataFrame, alpha: float, remedy: str) -> list[Notice]:
    """Far more flags than ``alpha`` promises."""
    n_tested = int(results["tested"].sum())
    if n_tested < _FEWEST or (share := results["outlier"].sum() / n_tested) <= alpha + _EXCESS:
        return []
    cause = "That more often means skewed data, a trend or several groups than so many separate faults."
    return [notice(f"As many as {share:.0%} are flagged. {cause}", remedy)]


def most_missing(missing: Mask, columns: pd.Index) -> str:
    """The three columns with the most missing values, as in ``'deck' (688), 'age' (177)``."""
    counts = missing.sum(axis=0)
    worst = np.argsort(-counts, kind="stable")[:3]
    return ", ".join(f"{label(columns[j])} ({counts[j]:,})" for j in worst if counts[j])


def untested_rows(missing: Mask, columns: pd.Index, remedy: str) -> list[Notice]:
    """A large share of rows left out for their ``missing`` cells."""
    if (incomplete := missing.any(axis=1)).mean() <= _EXCESS:
        return []
    problem = (
        f"{incomplete.sum():,} of {len(missing):,} rows are left out for missing values, most of them in "
    )
    place = {"column": columns[missing.sum(axis=0).argmax()]}
    return [notice(f"{problem}{most_missing(missing, columns)}.", remedy, argument="missing", place=place)]


def separating_category(results: pd.DataFrame, unused: pd.DataFrame) -> list[Notice]:
    """The unused column, given row for row with ``results``, of which one level is flagged the most."""
    tested = results["tested"].to_numpy()
    flags, found = results["outlier"].to_numpy()[tested], []
    for name, column in unused.items():
        codes, levels = pd.factorize(column.to_numpy()[tested], use_na_sentinel=False)
        if not 2 <= len(levels) <= _MOST_LEVELS:
            continue
        sizes, hits = np.bincount(codes), np.bincount(codes, flags)
        inside, outside = hits / sizes, (flags.sum() - hits) / (len(flags) - sizes)
        chance = stats.hypergeom.sf(hits - 1, len(flags), flags.sum(), sizes) * len(levels) * unused.shape[1]
        for j in np.flatnonzero((inside - outside > _SEPARATION) & (chance < _CHANCE)):
            found.append((chance[j], -inside[j], name, levels[j], outside[j]))
    if not found:
        return []
    _, inside, name, level, outside = min(found, key=lambda item: item[:2])
    problem = (
        f"The unused column {label(name)} separates the flags: {-inside:.0%} are flagged where it is "
        f"{label(level)}, and {outside:.0%} elsewhere. They may be a group rather than faults."
    )
    remedy = text("Try ", call("Scanner"), " or ", call("MixedDetector"), ", which use categories.")
    return [notice(problem, remedy, place={"column": name})]
