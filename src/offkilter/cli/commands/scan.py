"""``offkilter scan``: wrong cells and odd rows in any table."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import offkilter
from offkilter.cli.command import Command, Guide
from offkilter.cli.options import COLUMNS, Alpha, Common, Fdr, option
from offkilter.cli.progress import stage
from offkilter.core.errors import InputError

if TYPE_CHECKING:
    from offkilter.cli.findings import Findings
    from offkilter.cli.inputs import Reader


@dataclass(frozen=True)
class ScanOptions(Common):
    """The options of ``offkilter scan``."""

    missing: Annotated[
        str,
        option(
            "On a missing value: test the rest of the row, leave the row untested, or stop.",
            "marginal|drop|raise",
            COLUMNS,
        ),
    ] = "marginal"
    reference: Annotated[
        Path | None, option("Trusted rows to judge FILE by, for conformal p-values.", "FILE")
    ] = None
    reference_sheet: Annotated[str | None, option("The sheet or R object with the trusted rows.", "NAME")] = (
        None
    )
    view: Annotated[
        str, option("Look for wrong cells, for rows unlike the others, or both.", "both|cells|rows")
    ] = "both"
    alpha: Alpha = 0.01
    fdr: Fdr = False


def analyse(options: ScanOptions, reader: Reader) -> Findings:
    """Fit `Scanner` to FILE, or to ``--reference`` and then test FILE."""
    from offkilter.cli.reference import fit_to_reference
    from offkilter.cli.scan_findings import findings_of, measured, with_missing_as_asked
    from offkilter.io.tables import whole_table

    sheet, table = reader.fitted(options.reference, options.reference_sheet, max_codes=None, lenient=True)
    fitted = measured(table)
    if fitted.shape[1] == 0:
        reader.state(table, {})
        problem = f"{table.name} has no column of numbers, categories or dates to scan."
        raise InputError(problem, "Give one a role with --types.", place={"file": table.name})
    # The scanner finds a scale of a few numbers again by itself; declared, it would lose its order.
    types = {name: table.schema[name].role for name in fitted if not table.schema[name].ordered}
    scanner = offkilter.Scanner(options.alpha, fdr=options.fdr, types=types, view=options.view)
    if options.reference is None:
        with reader.stating(scanner, table), stage(f"Scanning {len(fitted):,} rows", options.quiet):
            scanner.fit(fitted := with_missing_as_asked(fitted, options.missing))
        return findings_of(scanner, fitted, None, lambda: whole_table(sheet, table))
    sheet, tested = reader.new(table, list(fitted), lenient=True)
    with (
        reader.stating(scanner, table, tested),
        stage(f"Fitting {len(fitted):,} trusted rows", options.quiet),
    ):
        new = with_missing_as_asked(measured(tested), options.missing)
        fit_to_reference(scanner, fitted, seed=0)
    return findings_of(scanner, fitted, new, lambda: whole_table(sheet, tested))


COMMAND = Command(
    name="scan",
    purpose="Wrong cells and odd rows in any table. Start here.",
    example="parcels.csv --report parcels.html",
    options=ScanOptions,
    preset={"file": Path("parcels.csv")},
    analyse=analyse,
    guide=Guide(
        "Each value given the rest of its row, and each row among the most similar",
        "The statistic is minus the logarithm of the approximate p-value.",
        "Flags that crowd in one stretch of the table, or in one column, often have one cause. "
        "With --reference, these are the trusted rows that were fitted.",
        (
            "A flag says that a value is unusual, not that it is wrong. Check it against its source.",
            "The p-values are approximate unless trusted rows are given with --reference. Then they hold for "
            "any distribution, if the regular rows of both files are drawn alike.",
            "At least three quarters of the rows are regular. A smaller group that lies far from the rest is "
            "flagged whole, unless a column of categories names it.",
            "Rows are independent: their order is not used.",
            "Columns of codes were read as categories, and measurements as numbers: see below.",
        ),
        template="scan.html",
    ),
)
