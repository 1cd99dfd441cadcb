"""Tables of contributions and of residuals, and notes on the rows that needed special treatment."""

from collections.abc import Hashable
from itertools import compress

import numpy as np
import pandas as pd
from scipy.special import stdtr

from offkilter.core.arrays import Mask
from offkilter.core.wording import label, labels
from offkilter.mixed.deviance.terms import Status, Terms
from offkilter.mixed.graph.decomposition import Decomposition
from offkilter.mixed.table import MixedTable

#: ``2 (H(1) - H(2))``: how much more a level never seen adds to the deviance than one seen once.
_NOVELTY = 4 * np.log(2)

_NOTES = {
    Status.SMALL_CELL: "{} left out: too few rows in the cell",
    Status.ON_EXACT_FIT: "{} left out: zero variance in the cell, and the row agrees",
    Status.OFF_EXACT_FIT: "{} departs from a cell with zero variance",
    Status.COLLINEAR: "{} has collinear parents in the cell",
    Status.OFF_COLLINEAR: "{} left out: its parents are collinear in the cell but not in this row",
    Status.MISSING: "tested without {}",
    Status.EXTREME: "{} is judged against all rows",
}


def contributions(table: MixedTable, terms: Terms, parts: Decomposition, by: str) -> pd.DataFrame:
    """The deviance by variable or by clique, with a column more for each variable that has new levels."""
    shares = dict(zip(parts.order, terms.deviance.T.copy(), strict=True))
    novelty: dict[Hashable, np.ndarray] = {}
    for name, values in table.unseen.items():
        extra = np.zeros(table.n_rows)
        extra[values.index] = np.minimum(shares[name][values.index], _NOVELTY)
        shares[name] -= extra
        novelty[f"{name}: new level {labels(values.unique())}"] = extra
    if by == "variable":
        columns = {name: shares[name] for name in table.variables}
    else:
        columns = {
            ", ".join(map(str, clique)): np.sum([shares[name] for name in clique[len(separator) :]], axis=0)
            for clique, separator in zip(parts.cliques, parts.separators, strict=True)
        }
    columns |= novelty
    return pd.DataFrame(table.spread(np.column_stack(list(columns.values()))), table.index, list(columns))


def residual_table(table: MixedTable, terms: Terms, order: list[Hashable]) -> pd.DataFrame:
    """The studentized residuals of detailed ``terms``, with their degrees of freedom and p-values."""
    names = pd.Index(table.continuous, tupleize_cols=False)
    places = [order.index(name) for name in names]
    defined = np.isin(terms.status[:, places], (Status.REGULAR, Status.COLLINEAR, Status.OFF_EXACT_FIT))
    t, df = (np.where(defined, part[:, places], np.nan) for part in (terms.studentized, terms.df))
    quantities = {"residual": t, "df": df, "pvalue": 2 * stdtr(df, -np.abs(t))}
    columns = pd.MultiIndex.from_product([list(quantities), names])
    return pd.DataFrame(table.spread(np.hstack(list(quantities.values()))), table.index, columns)


def notes(table: MixedTable, terms: Terms, order: list[Hashable], left_out: Mask | None = None) -> np.ndarray:
    """For every row given, what was unusual about its test; empty for most."""
    found: dict[int, list[str]] = {}
    for name, values in table.unseen.items():
        for row, level in zip(values.index, values.tolist(), strict=True):
            found.setdefault(row, []).append(f"{label(name)} has the new level {label(level)}")
    for row in () if left_out is None else np.flatnonzero(left_out).tolist():
        found.setdefault(row, []).append("left out of the fit")
    described: dict[bytes, list[str]] = {}
    for row in np.flatnonzero(terms.status.any(axis=1)).tolist():
        status = terms.status[row]
        if (key := status.tobytes()) not in described:
            described[key] = [
                text.format(labels(order[k] for k in np.flatnonzero(status == kind)))
                for kind, text in _NOTES.items()
                if kind in status
            ]
        found.setdefault(row, []).extend(described[key])
    texts = np.full(table.n_rows, "", dtype=object)
    texts[list(found)] = ["; ".join(parts) for parts in found.values()]
    texts = table.spread(texts, "")
    if (missing := table.missing_cells) is not None:
        untested, names = missing.to_numpy()[~table.complete].tolist(), missing.columns.tolist()
        texts[~table.complete] = [
            f"missing or infinite value in {labels(compress(names, r))}" for r in untested
        ]
    return texts
