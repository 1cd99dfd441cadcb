"""The null distribution of the deviance, simulated once per distinct discrete cell.

The tested row is added to the counts, and cells are drawn from the model fitted to them. Given the
clique margins that is exactly the distribution of any one row, so the test holds its level in small tables.
Every null is computed from the same random numbers: a p-value depends on its own row alone.
"""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from offkilter.core.arguments import check_alpha
from offkilter.core.arrays import Floats, Indices
from offkilter.core.compilation import compiled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Deviances this close, relative to their size, differ only by the order in which their terms were added.
_TIED = 1e-9
#: From this many rows, sorting the null costs less than a pass over it for each. Most nulls of new rows
#: serve fewer, and sorting those too would add a seventh to their time.
_WORTH_SORTING = 8


@dataclass(frozen=True, eq=False)
class NullDistribution:
    """The distribution of the deviance of a row that is no outlier, from `MixedDetector.null_distribution`.

    Attributes
    ----------
    deviances : ndarray
        The simulated deviances, in ascending order.
    alpha : float
        The detector's level.
    observed : float or None
        The deviance of the new row whose null this is.

    See Also
    --------
    MixedDetector.critical_values : The critical values of many rows at once.

    Examples
    --------
    >>> null = NullDistribution(np.arange(1.0, 100.0), alpha=0.05)
    >>> round(null.critical_value(), 6), null.pvalue([95, 96]).tolist(), round(float(null.cdf(33)), 3)
    (95.0, [0.06, 0.05], 0.333)
    """

    deviances: Floats = field(repr=False)
    alpha: float
    observed: float | None = None

    def cdf(self, deviance: ArrayLike) -> Any:
        """The share of simulated deviances that are at most ``deviance``, a number or an array."""
        x = np.asarray(deviance, dtype=float)
        share = np.searchsorted(self.deviances, x * (1 + _TIED) + _TIED, side="right") / len(self.deviances)
        return np.where(np.isnan(x), np.nan, share)[()]

    def pvalue(self, deviance: ArrayLike) -> Any:
        """(1 + simulated deviances at least as large) / (1 + their number), for a number or an array."""
        x = np.asarray(deviance, dtype=float)
        return np.where(np.isnan(x), np.nan, tail_probability(self.deviances, x.ravel()).reshape(x.shape))[()]

    def critical_value(self, alpha: float | None = None) -> float:
        """The deviance beyond which the p-value is at most ``alpha``; infinite if the draws are too few."""
        check_alpha(alpha := self.alpha if alpha is None else alpha)
        n = len(self.deviances)
        reached = np.count_nonzero(np.arange(1, n + 1) / (n + 1) <= alpha)
        return float(self.deviances[n - reached] + _TIED) / (1 - _TIED) if reached else math.inf

    def plot(self) -> "Figure":
        """Draw the distribution with its critical region, and the ``observed`` deviance if there is one."""
        from offkilter.plots.mixed import plot_null

        return plot_null(self.deviances, self.critical_value(), self.alpha, self.observed)


class Tables(NamedTuple):
    """The counts of all variables, discrete ones first, laid end to end.

    A *family cell* is a cell of a discrete variable with its parents; a *parent cell* is one of the
    discrete parents of any variable. Each variable's cells end with one that stands for all unseen.
    """

    anchor: Indices  # per variable: its last discrete parent, whose family holds the others; or -1
    link_offset: Indices  # per variable: link[link_offset + family cell of the anchor] is its parent cell
    link: Indices
    parent_count: Indices
    parent_start: Indices  # per parent cell: where its rows begin in family_of_row
    residual_df: Indices  # per parent cell of a continuous variable
    family_of_row: Indices  # the family cells of the rows, sorted, for each discrete variable
    family_count: Indices
    entropy_step: Floats  # H(count)


class Noise(NamedTuple):
    """Random numbers by variable and draw, with the last continuous term computed from each."""

    uniform: Floats
    exponential: Floats
    arcsine: Floats
    last_key: Indices
    last_term: Floats


def draw_noise(n_discrete: int, n_continuous: int, n_draws: int, seed: int) -> Noise:
    """The random numbers that all nulls of one model share."""
    rng, shape = np.random.default_rng(seed), (n_continuous, n_draws)
    return Noise(
        rng.random((n_discrete, n_draws)),
        rng.standard_exponential(shape),
        np.cos(np.pi * rng.random(shape)) ** 2,
        np.full((*shape, 2), -1, dtype=np.intp),
        np.zeros((*shape, 2)),
    )


@compiled
def simulate_cells(
    tables: Tables,
    uniform: Floats,
    row_family: Indices,
    row_parent: Indices,
    drawn: Indices,
    deviance: Floats,
) -> None:
    """Draw family cells into ``drawn`` (the paper's Algorithm 1) and add their deviances.

    ``row_family`` and ``row_parent`` locate the row that is added to the counts; -1 adds none.
    """
    anchors, link_offset, link, parent_count, parent_start, _, family_of_row, family_count, step = tables
    for v in range(uniform.shape[0]):
        anchor, offset, own_parent, own_family = anchors[v], link_offset[v], row_parent[v], row_family[v]
        own_anchor = row_family[anchor]
        for draw in range(uniform.shape[1]):
            if anchor < 0:
                parent = link[offset]
            else:
                above = drawn[anchor, draw]
                parent = own_parent if above == own_anchor else link[offset + above]
            count = parent_count[parent]
            size = count + (parent == own_parent)
            pick = int(uniform[v, draw] * size)
            family = own_family if pick == count else family_of_row[parent_start[parent] + pick]
            drawn[v, draw] = family
            deviance[draw] += 2 * (step[family_count[family] + (family == own_family)] - step[size])


@compiled
def add_continuous_terms(
    tables: Tables,
    noise: Noise,
    row_family: Indices,
    row_parent: Indices,
    drawn: Indices,
    pooled_rows: int,
    extra_df: int,
    deviance: Floats,
    n_left_out: Floats,
) -> None:
    """Add ``-n log Q`` with ``Q ~ Beta(df / 2, 1 / 2)`` for each continuous variable of each draw.

    ``1 / Q - 1`` is a squared t variate over df, which Bailey's (1994) polar formula gives for any df
    from one exponential and one arcsine variate. ``pooled_rows`` is n for a homogeneous model, else 0.
    A term that the drawn cell cannot fit is counted in ``n_left_out`` instead.
    """
    anchors, link_offset, link, parent_count, _, residual_df, _, _, _ = tables
    _, exponential, arcsine, last_key, last_term = noise
    for j in range(exponential.shape[0]):
        v = drawn.shape[0] + j
        anchor, offset, own_parent = anchors[v], link_offset[v], row_parent[v]
        own_anchor = row_family[anchor] if anchor >= 0 else -1
        adds_df = int(own_parent >= 0 and parent_count[own_parent] > 0)
        for draw in range(exponential.shape[1]):
            if anchor < 0:
                parent = link[offset]
            else:
                above = drawn[anchor, draw]
                parent = own_parent if above == own_anchor else link[offset + above]
            shared = int(parent == own_parent)
            size = parent_count[parent] + shared
            df = residual_df[parent] - 1 + (adds_df if pooled_rows else shared)
            if size < 2 or df < 1:
                n_left_out[draw] += 1
                continue
            if last_key[j, draw, shared] != df:
                last_key[j, draw, shared] = df
                ratio = math.expm1(2 * exponential[j, draw] / (df + extra_df)) * arcsine[j, draw]
                last_term[j, draw, shared] = math.log1p(ratio)
            deviance[draw] += (pooled_rows if pooled_rows else size) * last_term[j, draw, shared]


def tail_probability(null: Floats, deviance: Floats) -> Floats:
    """``(1 + draws at least as large) / (1 + draws)``, where a tie up to rounding counts as large."""
    threshold = deviance * (1 - _TIED) - _TIED
    if len(deviance) < _WORTH_SORTING:
        as_large = np.array([np.count_nonzero(null >= value) for value in threshold])
    else:
        as_large = len(null) - np.searchsorted(np.sort(null), threshold)
    return (1 + as_large) / (1 + len(null))
