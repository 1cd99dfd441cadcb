"""The deviance that a row is allowed beyond its null, because the model was chosen from the data.

The null is exact for a true graph that is fixed in advance. A learnt graph errs in two ways, both of which
fade as the rows grow. The constants were set by simulation on tables of 30 to 100 rows and 5 to 25 columns;
the ``level`` table of the mixed study measures the outcome on other draws and further designs.
"""

import math
from typing import NamedTuple

from scipy.stats import chi2

from offkilter.mixed.graph.decomposition import Decomposition
from offkilter.mixed.graph.scores import AvailableScores, Scores
from offkilter.mixed.table import MixedTable
from offkilter.mixed.trimming import TRIMMED_SHARE

#: Where levels are seen to move the numbers, other such edges may have been too weak to see. Each of the
#: first few found costs a fitted row this many times log(n) / n, and a new row twice as much.
#: Trimming removes the best evidence for such edges, and costs both as much again.
_MISSED, _MOST_MISSED = 8.0, 2
#: An edge that barely paid its penalty fits these rows better than it will fit new ones. It costs a new
#: row this many times its penalty over n, which falls by a factor e with each such gain beyond the penalty.
_SELECTION, _CLEAR_GAIN = 9.0, 6.0
#: An allowance below this share of the null's spread would move a level of 5% by under a point.
_NEGLIGIBLE = 0.07
#: Trimming shrinks the variances, and so stretches the deviances. That is undone at this usual level.
_USUAL_ALPHA = 0.05
#: In a short table, trimming and learning feed each other: the rows that tell against the graph go. With m
#: of n rows trimmed, that costs any row sqrt(m) times the square of this number over n.
_SHORT_TABLE = 50


class Allowance(NamedTuple):
    """For a fitted row, and for a new one."""

    fitted: float = 0.0
    new: float = 0.0


def allowance(
    table: MixedTable, parts: Decomposition, scores: Scores | AvailableScores | None, trimmed_from: int
) -> Allowance:
    """The allowance for a model of ``table``, whose graph was learnt by ``scores`` unless that is None.

    ``trimmed_from`` counts the rows before a robust fit trimmed them, and is 0 for a plain fit.
    """
    trimmed = trimmed_from > 0
    shrinkage = _shrinkage(len(table.values)) if trimmed and table.values else 0.0
    if scores is None:
        return Allowance(shrinkage, shrinkage)
    short = math.sqrt(trimmed_from - table.n_rows) * (_SHORT_TABLE / trimmed_from) ** 2 if trimmed else 0.0
    missed, least = _missed_edges(table, parts), _NEGLIGIBLE * math.sqrt(2 * len(parts.order))
    amounts = ((1 + trimmed) * missed, (2 + trimmed) * missed + _selection_optimism(parts, scores))
    return Allowance(*(shrinkage + short + amount * (amount > least) for amount in amounts))


def _missed_edges(table: MixedTable, parts: Decomposition) -> float:
    """The allowance for edges between categories and numbers that were too weak to be found."""
    found = sum(u in table.codes and v in table.values for u, v in parts.edges)
    if found == len(table.codes) * len(table.values):
        return 0.0
    return _MISSED * min(found, _MOST_MISSED) * math.log(table.n_rows) / table.n_rows


def _selection_optimism(parts: Decomposition, scores: Scores | AvailableScores) -> float:
    """How much better the selected edges fit these rows than they will fit a new one."""
    place, total = {name: k for k, name in enumerate(scores.names)}, 0.0
    for u, v in parts.edges:
        edge = place[u], place[v], sum(1 << place[w] for w in parts.parents[v] if w != u)
        penalty, n_rows = scores.charge(*edge)
        total += penalty / n_rows * math.exp(min(scores.edge(*edge), 0) / _CLEAR_GAIN)
    return _SELECTION * total


def _shrinkage(size: int) -> float:
    """How far trimming moves the usual critical value of ``size`` continuous terms."""
    kept_variance = chi2.cdf(chi2.isf(TRIMMED_SHARE, size), size + 2) / (1 - TRIMMED_SHARE)
    return float((1 / kept_variance - 1) * chi2.isf(_USUAL_ALPHA, size))
