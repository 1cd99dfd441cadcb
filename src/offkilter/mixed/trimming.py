"""The rows that a robust fit leaves out.

Under the model, the normal scores of a row's continuous terms are independent and standard, whatever its
cell. So outliers are sought among those scores: first groups of like rows, which hide each other from any
distance, then rows that are far on their own. The graph and the fit are made again without them, and the
search is repeated. Levels are not trimmed, since a rare level is part of any clean table.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import expit
from scipy.stats import binom, chi2

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.core.progress import announce
from offkilter.mixed.cells import rows_by_cell
from offkilter.mixed.deviance.fit import Fit
from offkilter.mixed.graph.decomposition import Decomposition
from offkilter.mixed.table import NO_LEVEL, MixedTable

#: The share of clean rows that is trimmed by distance: so few that the variances lose about 2%.
TRIMMED_SHARE = 0.005
#: The share of rows in the first, hard-trimmed subset. It leaves room for scattered outliers in a third.
_CORE_SHARE = 0.65
#: Graphs learnt, and steps of any one iteration, at most. Two graphs and a few steps are usual.
_MOST_GRAPHS, _MOST_STEPS = 5, 25
#: The rows have settled when no more than this share of them changes sides.
_SETTLED = 0.002
#: With fewer rows for each column than this, some direction splits any sample.
_ROWS_PER_COLUMN, _FEWEST_ROWS = 4, 20
#: A group lies this many standard deviations from the rest at least. Closer, it may be a skewed tail.
_SEPARATION = 3.0
#: The two halves of one normal sample lie 2.65 apart, and in a level of a hundred rows by chance over 3.
_SEPARATION_IN_A_LEVEL = 3.5
#: The thinnest place lies about this share of the way from a group to the larger rest.
_VALLEY = 0.4
#: Each search for a group starts from this share of the rows. After a few steps, only the best go on.
_FIRST_SHARE, _FIRST_STEPS, _FINALISTS = 0.15, 4, 4
#: A cell is a kind of row if it loses over this share, and chance does that to any cell only this often.
_MOSTLY, _CHANCE = 0.7, 0.05
#: A column in which one value has this share of the rows would be trimmed down to that value.
_TIED_SHARE = 1 / 3
#: Added to the variances of scores, so that a column that is left out everywhere does no harm.
_RIDGE = 1e-6


def trim(
    table: MixedTable, usable: Mask, structure: Callable[[MixedTable], Decomposition], homogeneous: bool
) -> tuple[Mask, Decomposition]:
    """The ``usable`` rows to keep, always over half, and the ``structure`` that was found from them."""
    given, kept, usable = usable, usable, usable.copy()
    parts = structure(table.rows(kept))
    names = [name for name, column in table.values.items() if not _is_tied(column)]
    if not names:
        return kept, parts
    counts = np.sum(~table.missing(names), axis=1)
    limits, least = chi2.isf(TRIMMED_SHARE, np.maximum(counts, 1)), usable.sum() / 2

    def scores_from(rows: Mask) -> Floats:
        scores = Fit.of(table, rows, parts, homogeneous).terms(detailed=True).score
        return scores[:, [parts.order.index(name) for name in names]]

    def regrown(rows: Mask) -> Mask:
        """After one refit rows may only return: trimming on and on would peel a long tail to nothing."""
        for step in range(_MOST_STEPS):
            near = usable & (np.sum(scores_from(rows) ** 2, axis=1) <= limits)
            previous, rows = rows, near if step == 0 and near.sum() > least else near | rows
            if np.mean(rows != previous) <= _SETTLED:
                break
        return rows

    for attempt in range(_MOST_GRAPHS):
        announce("Trimming outliers", None)
        scores, start, n_usable = scores_from(kept), kept.copy(), usable.sum()
        for group in _groups(scores, kept, table, parts):
            if start.sum() - start[group].sum() > least:
                usable[group] = start[group] = False
        if attempt == 0 and (central := _central(scores[start])).sum() > least:
            start[start.copy()] = central
        before, kept = kept, regrown(start)
        kept |= given & _mostly_trimmed_cells(table, ~kept)
        if (kept == before).all() or (attempt and usable.sum() == n_usable):
            break
        parts = structure(table.rows(kept))
    return kept, parts


def _mostly_trimmed_cells(table: MixedTable, trimmed: Mask) -> Mask:
    """The rows of levels and cells that are mostly trimmed, beyond chance. The graph lacks an edge there."""
    found = np.zeros(len(trimmed), dtype=bool)
    groupings = [codes - NO_LEVEL for codes in table.codes.values()]
    if len(groupings) > 1:
        groupings.append(np.unique(np.column_stack(groupings), axis=0, return_inverse=True)[1].ravel())
    for cells in groupings:
        sizes, hits = np.bincount(cells), np.bincount(cells, trimmed)
        mostly = (hits > _MOSTLY * sizes) & (hits > 1)
        chance = binom.sf(hits[mostly] - 1, sizes[mostly], trimmed.mean()) * np.count_nonzero(sizes > 1)
        found |= np.isin(cells, np.flatnonzero(mostly)[chance < _CHANCE])
    return found


def _is_tied(column: Floats) -> bool:
    counts = np.unique(column[~np.isnan(column)], return_counts=True)[1]
    return bool(counts.max() > max(_TIED_SHARE * counts.sum(), 1))


def _whitened(scores: Floats, rows: Mask | Indices) -> Floats:
    """All scores, centred and uncorrelated as judged by some ``rows``."""
    centred = scores - scores[rows].mean(axis=0)
    variances, axes = np.linalg.eigh(centred[rows].T @ centred[rows] / len(centred[rows]))
    return centred @ (axes / np.sqrt(variances + _RIDGE)) @ axes.T


def _central(scores: Floats) -> Mask:
    """Concentration steps from the rows nearest the median, and then all rows that are near that core."""
    n_rows, size = scores.shape
    distances = np.sum((scores - np.median(scores, axis=0)) ** 2, axis=1)
    core = np.zeros(n_rows, dtype=bool)
    for _ in range(_MOST_STEPS if _CORE_SHARE * n_rows > _ROWS_PER_COLUMN * size else 0):
        previous, core = core, distances <= np.quantile(distances, _CORE_SHARE)
        if np.mean(core != previous) <= _SETTLED:
            break
        distances = np.sum(_whitened(scores, core) ** 2, axis=1)
    return np.asarray(distances * chi2.median(size) <= np.median(distances) * chi2.isf(TRIMMED_SHARE, size))


def _groups(scores: Floats, kept: Mask, table: MixedTable, parts: Decomposition) -> Iterator[Indices]:
    """The clearest group among the kept rows; or failing that, those within the levels of a parent.

    A second group waits for the next graph: the first may have hidden the edge that accounts for it.
    """
    rows, scores = np.flatnonzero(kept), scores[kept]
    parents = [name for name in table.codes if any(name in parts.parents[v] for v in table.values)]
    levels = [
        own for v in parents for level, own in rows_by_cell(table.codes[v][rows]).items() if level != NO_LEVEL
    ]
    if (group := find_group(scores)).any():
        along = _along(_whitened(scores, kept[kept]), group)
        for own in levels:  # A group in one level can draw a line through the middle of the others.
            group[own] &= _is_apart(along[own], group[own])
        yield rows[group]
        return
    for own in levels:
        if (group := find_group(scores[own])).any():
            yield rows[own[group]]


def _along(white: Floats, group: Mask) -> Floats:
    """Each row's place on the line from the centre to the group."""
    return np.asarray(white @ white[group].mean(axis=0))


def _is_apart(along: Floats, group: Mask) -> bool:
    """Whether the group is clear of the rest, or either is too small to tell."""
    inside, outside = along[group], along[~group]
    if min(len(inside), len(outside)) < _FEWEST_ROWS / 2:
        return True
    variance = (len(inside) * inside.var() + len(outside) * outside.var()) / len(along)
    return bool(inside.mean() - outside.mean() > _SEPARATION_IN_A_LEVEL * np.sqrt(variance))


def find_group(scores: Floats, errors: float = 0) -> Mask:
    """The lesser of two normal clusters with one covariance, if BIC prefers two and they lie well apart.

    The valley between them must be deep by this many standard ``errors``.
    """
    n_rows, size = scores.shape
    nothing = np.zeros(n_rows, dtype=bool)
    if n_rows < max(_FEWEST_ROWS, _ROWS_PER_COLUMN * size):
        return nothing
    white = _whitened(scores, ~nothing)
    skewed = white
    for _ in range(_FIRST_STEPS):  # From each axis towards a direction of greatest skewness.
        directions = white.T @ skewed**2
        skewed = white @ (directions / np.maximum(np.linalg.norm(directions, axis=0), _RIDGE))
    starts = np.hstack([white, -white, skewed])
    weights = (starts >= np.quantile(starts, 1 - _FIRST_SHARE, axis=0)).astype(float)
    weights, gain, _ = _two_clusters(white, weights, _FIRST_STEPS)
    finalists = np.argsort(-gain, kind="stable")[:_FINALISTS]
    weights, gain, separation = _two_clusters(white, weights[:, finalists], _MOST_STEPS)
    best = np.argmax(gain * (separation > _SEPARATION))
    if gain[best] < (size + 2) * np.log(n_rows) or separation[best] <= _SEPARATION:
        return nothing
    group = weights[:, best] > 0.5
    group = group if group.mean() < 0.5 else ~group
    return group if group.any() and _valley_depth(white, group) >= errors else nothing


def _valley_depth(white: Floats, group: Mask) -> float:
    """How clearly the rows thin out before the group, in standard errors. A skewed tail has no valley."""
    along = _along(white, group)
    centre, rest = np.median(along[group]), along[~group]
    valley = centre - _VALLEY * (centre - rest.mean())
    at_centre, in_valley = (np.sum(np.abs(along - place) < rest.std() / 2) for place in (centre, valley))
    return float((at_centre - in_valley) / np.sqrt(max(at_centre + in_valley, 1)))


def _two_clusters(white: Floats, weights: Floats, n_steps: int) -> tuple[Floats, Floats, Floats]:
    """EM from each column of ``weights``: new weights, twice the gain in log-likelihood, and the separation.

    On whitened rows the clusters differ only along the mean of either, so each step is one-dimensional.
    """
    n_rows = len(white)
    for _ in range(n_steps):
        share = np.clip(weights.mean(axis=0), 1 / n_rows, 1 - 1 / n_rows)
        means = white.T @ weights / (n_rows * share)
        far = np.maximum(np.linalg.norm(means, axis=0), _RIDGE)
        near, along = -far * share / (1 - share), white @ (means / far)
        variance = np.maximum(1 + far * near, _RIDGE)
        odds = np.log(share / (1 - share)) + (far - near) / variance * (along - (far + near) / 2)
        weights = expit(odds)
    gain = 2 * (np.log1p(-share) + np.logaddexp(0, odds)) - np.log(variance)
    gain += along**2 - (along - near) ** 2 / variance
    return weights, gain.sum(axis=0), (far - near) / np.sqrt(variance)
