"""The scanner that the options ask for, and the cells that it is given."""

from typing import Any

import numpy as np
import pandas as pd

from offkilter.columns import Schema
from offkilter.columns.tables import MISSING_OR_MARGINAL, missing_error
from offkilter.core.arguments import check_choice
from offkilter.io import Table
from offkilter.io.sheet import Sheet, file_error
from offkilter.scan import Scanner


def scanner_for(table: Table, options: Any, time: Any, group: Any = None) -> Scanner:
    """An unfitted scanner that keeps the roles which the user declared."""
    if table.schema.names.empty:
        raise file_error(table.name, f"{table.name} has no column left to scan.")
    types = {name: column.role for name, column in table.schema.items() if column.step == "declared"}
    return Scanner(options.alpha, fdr=options.fdr, view=options.view, types=types, time=time, group=group)


def as_written(sheet: Sheet, table: Table, fitted: Schema | None = None) -> pd.DataFrame:
    """The cells that were read, as the file has them, so that no conversion hides an error from the scanner.

    What only the reader knows is applied: further spellings of a missing value, the codes behind labels, and
    a decimal mark that the column does not show, or that is not the ``fitted`` one.
    """
    given = sheet.cells[table.schema.names].set_axis(table.frame.index)
    for name, column in table.schema.items():
        if column.role == "number" and name in table.frame:
            values, cells = table.frame[name], given[name]
            unreadable = np.isin(
                range(len(cells)), [c.position for c in table.unreadable if c.column == name]
            )
            expected = column if fitted is None else fitted[name]
            is_alike = (expected.decimal, expected.unit) == (column.decimal, column.unit)
            if column.ambiguous or not is_alike or not sheet.is_text(name):
                cells = values.astype(object).mask(unreadable, cells) if unreadable.any() else values
            given[name] = cells.where(values.notna() | unreadable)
        elif table.schema.na:
            given[name] = given[name].mask(np.isin(sheet.labels(name), table.schema.na))
    return given


def with_missing_as_asked(given: pd.DataFrame, table: Table, missing: str) -> pd.DataFrame:
    """The cells as they are; or with incomplete rows emptied, which leaves them untested; or a refusal."""
    check_choice("missing", missing, MISSING_OR_MARGINAL)
    if missing == "marginal" or not (absent := table.frame.isna().to_numpy()).any():
        return given
    if missing == "raise":
        raise missing_error(table.frame, absent, "X", MISSING_OR_MARGINAL)
    return given.mask(np.broadcast_to(absent.any(axis=1, keepdims=True), given.shape))
