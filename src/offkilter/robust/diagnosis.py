"""What to tell the user about a table that is too short, has ties or has an exact fit."""

import pandas as pd

from offkilter.columns import screen
from offkilter.columns.screen import ROWS, Words
from offkilter.columns.tables import NumericTable
from offkilter.core.arrays import Floats, Mask
from offkilter.core.errors import InputError
from offkilter.core.wording import Notice, argument, call, label, labels, notice, spelled, text

TRY_OTHERS = text(
    "Try ",
    call("MRCD"),
    ", which allows ties, or ",
    call("Scanner"),
    ", which assumes no normal distribution.",
)
#: A message lists this many equations at most.
_MOST_EQUATIONS = 8


def check_enough_rows(table: NumericTable) -> None:
    """Refuse a table whose varying columns leave no row to spare, or a column with that few values."""
    n, p = table.values.shape
    if n < p + 2 and (n < 3 or n < (table.values != table.values[0]).any(axis=0).sum() + 2):
        kind = "rows" if table.complete.all() else "complete rows"
        problem = text(f"Too few rows: {p} columns need at least {p + 2} {kind}, but ")
        remedy = text("Use fewer columns, ", call("MRCD"), ", which allows more columns than rows, ")
        remedy += text(call("Scanner"), ", or ", call("MatrixDetector"), " if each row is a matrix.")
        if not table.complete.all():
            remedy = text(
                "Pass ", argument("missing", "marginal"), " to use the rows with missing values. ", remedy
            )
        raise InputError(problem + spelled("n_samples=", "there are ") + f"{n}.", remedy, argument="X")


def check_enough_values(missing: Mask, columns: pd.Index) -> None:
    """Refuse a column with too few values to be related to the others."""
    counts, needed = len(missing) - missing.sum(axis=0), len(columns) + 2
    if (short := counts < min(needed, len(missing))).any():
        problem = (
            f"Too few values in column {labels(columns[short])}: each of {len(columns)} columns needs "
            f"{needed}, and {label(columns[counts.argmin()])} has {counts.min()}."
        )
        remedy = text("Leave it out, or try ", call("Scanner"), ".")
        raise InputError(problem, remedy, argument="X", place={"column": columns[counts.argmin()]})


def remedy_for_ties(words: Words = ROWS, others: str = TRY_OTHERS) -> str:
    """What to do about ties that belong to the data. ``others`` suit tables of rows alone."""
    remedy = text("If such ties are normal for these data, raise ", argument("support_fraction"), ".")
    return text(remedy, " ", others) if words == ROWS else remedy


def find_ties(
    table: NumericTable,
    values: Floats,
    subset: Mask,
    flagged: Mask,
    alpha: float,
    remedy: str,
    words: Words = ROWS,
) -> list[Notice]:
    """`screen.find_ties` in the ``values`` of a table's complete rows. The masks cover all its rows."""
    rows = table.complete
    index = table.index if rows.all() else table.index[rows]
    return screen.find_ties(
        values,
        index,
        table.columns,
        subset=subset[rows],
        flagged=flagged[rows],
        alpha=alpha,
        words=words,
        remedy=remedy,
    )


def exact_fit_notice(
    equations: list[tuple[object, str]], on: int, n: int, outcome: str, remedy: str, words: Words = ROWS
) -> Notice:
    """Say that ``on`` of ``n`` rows obey the ``equations``, each a column and what it equals."""
    listed = [f"{words[2]} {label(column)} = {right}" for column, right in equations[:_MOST_EQUATIONS]]
    if len(equations) > _MOST_EQUATIONS:
        listed.append(f"and {len(equations) - _MOST_EQUATIONS} more")
    problem = f"{on:,} of {n:,} {words[1]} lie on an exact fit: {'; '.join(listed)}. {outcome}"
    remedy = text(f"Leave the {words[2]} out. ", remedy)
    return notice(problem, remedy, argument="X", place={"column": equations[0][0]})
