"""For reasons in words: the variables to blame, with their observed and expected values."""

from dataclasses import replace

import numpy as np
import pandas as pd

from offkilter.core.arrays import Floats, Indices
from offkilter.core.wording import label
from offkilter.mixed.deviance.fit import Fit
from offkilter.mixed.deviance.terms import Terms
from offkilter.mixed.table import LARGEST, MixedTable

#: A row with a normal score beyond this is searched for one wrong value that accounts for several terms.
_SUSPECT = 2.5
#: Fitted rows with a score beyond this bend the slopes by which they would be explained.
_GROSS = 8.0


def blame(
    fit: Fit, table: MixedTable, terms: Terms, positions: Indices
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Parts, observed and expected values for ``positions`` among all rows given. ``terms`` are detailed."""
    ordinary = np.abs(terms.score).max(axis=1) <= _GROSS
    if table is fit.table and fit.kept.sum() / 2 < (kept := fit.kept & ordinary).sum() < fit.kept.sum():
        fit = Fit.of(table, kept, fit.parts, fit.model.homogeneous)
        terms = fit.terms(detailed=True)
    rows, order = np.cumsum(table.complete)[positions] - 1, fit.parts.order
    parts, expected = _charge_to_cause(fit, table, terms, rows)
    seen, expectations = {}, {}
    for k, name in enumerate(order):
        if name in table.values:
            seen[name], expectations[name] = table.values[name][rows], expected[:, k]
            continue
        levels = np.array([*map(label, table.levels[name]), None], dtype=object)
        seen[name] = levels[table.codes[name][rows]]
        expectations[name] = levels[np.nan_to_num(expected[:, k], nan=-1).astype(int)]
        if name in table.unseen:
            is_new = np.isin(rows, table.unseen[name].index)
            seen[name][is_new] = [f"the new level {label(v)}" for v in table.unseen[name][rows[is_new]]]
    shares = dict(zip(order, parts.T, strict=True))
    return pd.DataFrame(shares), pd.DataFrame(seen), pd.DataFrame(expectations)


def _charge_to_cause(fit: Fit, table: MixedTable, terms: Terms, rows: Indices) -> tuple[Floats, Floats]:
    """Parts and expected values, once a wrong value is charged with the surprise that it causes further on.

    The wrong value is the one whose correction would most reduce the sum of the squared scores.
    """
    parts, _, expected, scores, *_ = terms.rows(rows)
    suspects, column = _suspects(fit, scores)
    if len(suspects) == 0:
        return parts, expected
    residuals = _cells(fit, table, rows) - expected
    with np.errstate(all="ignore"):
        per_unit = np.nan_to_num(scores / residuals, nan=0, posinf=0, neginf=0)
        rates = _rates(fit, table, rows[suspects], column, residuals[suspects, column])
        effects = per_unit[suspects] * rates
        overlap = np.sum(effects * scores[suspects], axis=1)
        errors = np.nan_to_num(overlap / np.sum(effects**2, axis=1))
    ranked = np.lexsort((-overlap * errors, suspects))
    best = ranked[np.unique(suspects[ranked], return_index=True)[1]]
    row, wrong = suspects[best], np.arange(scores.shape[1]) == column[best, None]
    corrections = errors[best, None] * rates[best]
    with np.errstate(all="ignore"):
        left = np.fmin(np.abs(1 - corrections / residuals[row]), 1)
    # The wrong value keeps its expectation from the parents, unless that is too close to show the error.
    is_moved = np.where(wrong, left == 1, left < 1) & (corrections != 0)
    expected[row] += np.where(is_moved, np.where(wrong, residuals[row] - corrections, corrections), 0)
    propagated = np.where(wrong, 0, parts[row] * (1 - left**2))
    parts[row] += wrong * propagated.sum(axis=1, keepdims=True) - propagated
    return parts, expected


def _suspects(fit: Fit, scores: Floats) -> tuple[Indices, Indices]:
    """Pairs of a row and a column: that of its largest score, and each continuous parent of that."""
    order, parents = fit.parts.order, fit.parts.parents
    family = np.array([[u == v or u in parents[v] for u in order] for v in order])
    sizes = np.abs(scores)
    is_suspect = sizes.max(axis=1, keepdims=True) > _SUSPECT
    rows, columns = np.nonzero(family[sizes.argmax(axis=1)] & (sizes > 0) & is_suspect)
    return rows, columns


def _cells(fit: Fit, table: MixedTable, rows: Indices) -> Floats:
    """The numbers of some rows in the perfect numbering, with zeros for the discrete variables."""
    columns = [table.values[v][rows] if v in table.values else np.zeros(len(rows)) for v in fit.parts.order]
    return np.column_stack(columns).clip(-LARGEST, LARGEST)


def _rates(fit: Fit, table: MixedTable, rows: Indices, column: Indices, step: Floats) -> Floats:
    """How fast each residual of each row grows with its value in ``column``. All are linear in it."""
    codes = {name: levels[rows] for name, levels in table.codes.items()}

    def predictions(cells: Floats) -> Floats:
        values = {name: cells[:, k] for k, name in enumerate(fit.parts.order) if name in table.values}
        asked = replace(table, codes=codes, values=values, complete=np.ones(len(rows), dtype=bool))
        return fit.terms(asked, detailed=True).expected

    cells, changed = _cells(fit, table, rows), np.arange(len(fit.parts.order)) == column[:, None]
    lowered = cells - changed * step[:, None]
    return changed + np.nan_to_num((predictions(lowered) - predictions(cells)) / step[:, None])
