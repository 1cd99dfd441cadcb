"""What speaks against a fit: rows that dominate a covariance, and why a pair may have been missed."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from offkilter.columns import screen
from offkilter.core.arrays import Floats
from offkilter.core.errors import DataWarning, warn_with
from offkilter.core.wording import Notice, argument, label, labels, notice, number, text
from offkilter.glasso import penalties
from offkilter.glasso.wrapping import EXTREME, centre_and_spread

#: A column's centre and spread are taken from about this many evenly spaced rows: enough to tell extremes.
ROWS_JUDGED = 1000

#: With n rows the limit is ``1 + SMALL_SAMPLE / n`` times as far out, since a spread from few is uncertain.
SMALL_SAMPLE = 30

#: Extreme cells matter from this share of a variance: in two columns, they make a correlation of as much.
LARGE_SHARE = 0.25

#: How many rows, and how many columns, a message names.
MOST_NAMED = 4

#: The search has little power if a typical variable's pair would need a correlation above this.
LOW_POWER = 0.95

#: With fewer rows than this, even among independent columns it needs one of about 0.9.
FEW_ROWS = 20

#: A group is worth naming with up to this many times the partners allowed. Beyond, it is plainly structure.
GROUP_FACTOR = 2

#: A sample size at which noise no longer counts.
LARGE_SAMPLE = 10**6

TRY_ROBUST = text("Correct the data, or pass ", argument("robust", True), ".")


class ExtremeColumn(NamedTuple):
    """A column with ``share`` of its variance in ``n_cells`` extreme cells, the worst of them in ``rows``."""

    name: Any
    share: float
    n_cells: int
    rows: tuple[Any, ...]
    value: float


def extreme_columns(values: Floats, ends: Floats, index: pd.Index, columns: pd.Index) -> list[ExtremeColumn]:
    """The columns whose variance extreme cells dominate, given each one's least and greatest value.

    It warns of a value so large that it swamps its column. Values are halved so that no difference overflows.
    """
    n, found = len(values), {}
    limit = EXTREME * (1 + SMALL_SAMPLE / n)
    for j, name in enumerate(columns):
        centre, spread = centre_and_spread(values[:: max(1, n // ROWS_JUDGED), j])
        furthest = float(np.abs(ends[:, j] / 2 - centre / 2).max())
        if furthest <= limit * spread / 2:
            continue
        sizes = np.abs(values[:, j] / 2 - centre / 2) / furthest
        rows = np.flatnonzero(sizes > limit * spread / 2 / furthest)
        if (share := float(np.square(sizes[rows]).sum() / (sizes @ sizes))) >= LARGE_SHARE:
            worst = rows[np.argsort(-sizes[rows], kind="stable")[:MOST_NAMED]]
            found[j] = ExtremeColumn(name, share, len(rows), tuple(index[worst]), float(values[worst[0], j]))
    if found and (cells := screen.out_of_scale(dominated := values[:, list(found)])).any():
        outcome = text("Without ", argument("robust", True), " it swamps the column's other values.")
        said = screen.describe_out_of_scale(cells, dominated, index, columns[list(found)], outcome)
        warn_with(DataWarning, said)
    return list(found.values())


def extreme_rows(extremes: Sequence[ExtremeColumn], paired: Collection[Any]) -> list[Notice]:
    """The doubt that names the rows, those first whose columns are among the ``paired`` ones."""
    if not extremes:
        return []
    ranked = sorted(extremes, key=lambda column: (column.name not in paired, -column.share))
    first, names = ranked[0], [column.name for column in ranked]
    problem = (
        f"Row {label(first.rows[0])} is far out in column {label(first.name)} ({number(first.value, 6)})"
    )
    if first.n_cells == 1:
        problem += f", and makes up {first.share:.0%} of its variance."
    else:
        more = f"{first.n_cells - 1:,} more (the next: {labels(first.rows[1:])})"
        problem += f"; with {more} it makes up {first.share:.0%} of its variance."
    if others := [
        f"column {label(column.name)} (row {label(column.rows[0])})" for column in ranked[1:MOST_NAMED]
    ]:
        rest = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
        problem += f" Likewise {', '.join(others)}{rest}."
    problem += " Such rows can create a pair, or hide one."
    return [
        notice(problem, TRY_ROBUST, argument="robust", place={"row": first.rows[0], "column": first.name})
    ]


def least_detectable(correlation: Floats, n: int | None) -> float:
    """The correlation at which a new partner of a typical variable would stand out."""
    largest = np.median(penalties.fisher_sizes(correlation).max(axis=1))
    return float(np.tanh(largest + penalties.wide_step(n)))


def limits_of_auto(
    correlation: Floats, n: int | None, variables: pd.Index, max_partners: int
) -> list[Notice]:
    """The limits of ``lam="auto"`` that these data run into."""
    found = []
    partners = penalties.standing_out(correlation, n, GROUP_FACTOR * max_partners).sum(axis=1)
    if 0 < np.count_nonzero(partners) <= len(partners) / 2:
        group = variables[partners > 0]
        problem = f"Columns {labels(group)} stand out in a group too large to count as anomalous."
        remedy = text("To list its pairs, pass ", argument("max_partners", GROUP_FACTOR * max_partners), ".")
        found.append(notice(problem, remedy, argument="max_partners", place={"column": group[0]}))
    if n is None and penalties.standing_out(correlation, LARGE_SAMPLE, max_partners).any():
        problem = (
            f"Some pair would stand out with more than the {penalties.ASSUMED_SAMPLES} observations assumed."
        )
        found.append(
            notice(problem, text("Give their number as ", argument("n_samples"), "."), argument="n_samples")
        )
    least, too_few = least_detectable(correlation, n), n is not None and n < FEW_ROWS
    if too_few or least > LOW_POWER:
        if too_few:
            cause, advice = f"With only {n} observations", "Add rows."
        else:
            cause = "Since most columns are strongly correlated"
            advice = "Take out what they share, such as a common level, and fit what is left."
        problem = f"{cause}, a pair would need a correlation of about {min(least, 0.999):.3g} to be found."
        found.append(notice(problem, advice, argument="X"))
    return found


def lam_too_large(lam: float, lam_for_none: float) -> list[Notice]:
    """A numeric ``lam`` that no entry could have overcome."""
    if lam < lam_for_none:
        return []
    problem = argument("lam", lam) + " leaves even the largest entry in the ordinary part."
    remedy = text(f"Try a value below {number(lam_for_none)}, or ", argument("lam", "auto"), ".")
    return [notice(problem, remedy, argument="lam")]
