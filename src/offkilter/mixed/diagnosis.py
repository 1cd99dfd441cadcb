"""What speaks against a conditional Gaussian model of a table."""

import numpy as np
import pandas as pd
from scipy.stats import binom

from offkilter.columns.screen import find_ties
from offkilter.core import doubts
from offkilter.core.arrays import Mask
from offkilter.core.errors import DataWarning, warn_with
from offkilter.core.wording import Notice, argument, call, label, notice, spelled, text
from offkilter.mixed.deviance.fit import Fit
from offkilter.mixed.trimming import find_group

#: A group is worth a doubt if this share of the rows is in it and goes unflagged.
_HIDDEN = 0.01
#: So is a value that makes up this share of a column's unexplained variance.
_DOMINANT = 0.9
#: In a short table chance can do that, so its normal score must also be beyond what any clean table has.
_BEYOND_CHANCE = 6.0
#: A row with a p-value up to this may well be an outlier, and says nothing against the model.
_CLEAR_OUTLIER = 0.001
#: Of the other rows, the manual promises that under 7% have a p-value up to 0.05.
_MOST_IN_TAIL, _TAIL = 0.07, 0.05
#: That promise is refuted by a count which chance gives this seldom.
_CHANCE = 0.001
#: Flags beyond alpha by this share of the rows are more often a long tail than so many outliers.
_EXCESS = 0.1

_TRY_ROBUST = text("Try ", argument("robust", True), ".")


def warn_of_fit(fit: Fit, results: pd.DataFrame, alpha: float, robust: bool) -> None:
    """Warn of what makes the flags wrong wholesale: ties, or a robust fit to data that are not normal."""
    table, found = fit.table, _invalid_pvalues(results, alpha) if robust else []
    if table.values:
        flagged, names = results["outlier"].to_numpy()[table.complete], table.continuous
        rows = table.matrix(names), table.index[table.complete], pd.Index(names, tupleize_cols=False)
        remedy = text("If a column holds codes or counts, declare it a category in ", argument("types"), ".")
        found += find_ties(*rows, subset=fit.kept, flagged=flagged, alpha=alpha, remedy=remedy, name="frame")
    for said in found:
        warn_with(DataWarning, said)


def warn_of_few_simulations(results: pd.DataFrame, n_simulations: int, alpha: float) -> None:
    """Warn if a row beyond every simulated deviance goes unflagged, as the false discovery rate allows."""
    if (missed := (results["pvalue"] <= 1 / (n_simulations + 1)) & ~results["outlier"]).any():
        problem = text(
            f"Row {label(missed.idxmax())} has the smallest p-value that {n_simulations:,} simulations can "
            "give, yet ",
            argument("fdr", True),
            " cannot flag it.",
        )
        remedy = text("Raise ", argument("n_simulations"), f" to {results['tested'].sum() / alpha:,.0f}.")
        warn_with(DataWarning, notice(problem, remedy, argument="n_simulations"))


def _invalid_pvalues(results: pd.DataFrame, alpha: float) -> list[Notice]:
    """The notice that a robust fit's p-values do not hold, if they are not uniform or flag very many.

    The fit describes the core of the data, so it flags every tail that is longer than the normal's. That
    shows as too many moderately small p-values. Rows far from the core may be a long tail or outliers,
    which no statistic can tell apart, so their share is only stated.
    """
    pvalues = results["pvalue"].dropna().to_numpy()
    others = pvalues[pvalues > max(_CLEAR_OUTLIER, pvalues.min())]
    n_flagged, n_tested = int(results["outlier"].sum()), len(pvalues)
    share = f"{n_flagged / n_tested:.0%}"
    if binom.sf(np.sum(others <= _TAIL) - 1, len(others), _MOST_IN_TAIL) < _CHANCE:
        cause = f": its tails are longer than the normal's, so regular rows are among the {share} flagged."
    elif n_flagged > max((alpha + _EXCESS) * n_tested, binom.isf(_CHANCE, n_tested, alpha)):
        cause = f", unless as many as {share} of its rows are outliers."
    else:
        return []
    remedy = text("Use ", call("Scanner"), ", which assumes no normal distribution, or ")
    remedy += spelled("calibrate on trusted rows", "give trusted rows with --reference")
    problem = "The p-values do not hold for this table" + cause
    return [notice(problem, remedy + ". The statistic still ranks the rows.", argument="robust")]


def model_doubts(fit: Fit, results: pd.DataFrame, alpha: float, robust: bool) -> list[Notice]:
    """The doubts about a fit. Shapes are judged on the residuals, since categories may explain them."""
    table, found = fit.table, _invalid_pvalues(results, alpha) if robust else []
    if (missing := table.missing_cells) is not None:
        remedy = text("Try ", argument("missing", "marginal"), ", or leave those columns out.")
        found += doubts.untested_rows(missing.to_numpy() & ~table.complete[:, None], missing.columns, remedy)
    names = pd.Index(table.continuous, tupleize_cols=False)
    values = pd.DataFrame(table.matrix(names), columns=names)
    remedy = text("If the values are codes or counts, declare a category in ", argument("types"), ".")
    found += doubts.tied_columns(values, remedy)
    if smooth := [name for name in names if not doubts.tied_columns(values[[name]])]:
        scores = fit.terms(detailed=True).score[:, [fit.parts.order.index(name) for name in smooth]]
        unexplained = pd.DataFrame(scores, table.index[table.complete], smooth)
        flagged = results["outlier"].to_numpy()[table.complete]
        judged = fit.kept | robust
        found += _shapes(unexplained[judged], flagged[judged], robust)
    return found if robust else found + doubts.many_flags(results, alpha, doubts.TRY_SCANNER)


def _shapes(scores: pd.DataFrame, flagged: Mask, robust: bool) -> list[Notice]:
    """Doubts of a hidden group, skew or drift. A group is taken out first, or it would pass for either."""
    found, group = [] if robust else _dominant_value(scores), find_group(scores.to_numpy(), errors=1)
    if not robust and (hidden := np.sum(group & ~flagged)) >= _HIDDEN * len(scores):
        name = scores[group].mean().abs().idxmax()
        problem = (
            f"A group of {group.sum():,} like rows stands apart, most of all in {label(name)}. "
            f"They widen the fit, so that {hidden:,} of them are not flagged."
        )
        found.append(notice(problem, _TRY_ROBUST, place={"column": name}))
    rest = scores.where(scores != 0)[~group]
    found += doubts.skewed_columns(rest, text("Take logarithms, or try ", call("Scanner"), "."))
    return found + doubts.trending_columns(rest, "Add the time as a column, or take differences.")


def _dominant_value(scores: pd.DataFrame) -> list[Notice]:
    """The doubt of a value with a large share s of a variance: its squared score is ``-n log(1 - s)``."""
    squares = scores.to_numpy() ** 2
    if squares.max() < max(_BEYOND_CHANCE**2, -len(scores) * np.log1p(-_DOMINANT)):
        return []
    row, column = np.unravel_index(squares.argmax(), squares.shape)
    place = {"row": scores.index[row], "column": scores.columns[column]}
    problem = f"Row {label(place['row'])} swamps the variance of {label(place['column'])}"
    return [notice(f"{problem}, which can hide other outliers.", _TRY_ROBUST, place=place)]
