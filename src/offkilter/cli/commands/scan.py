"""``offkilter scan``: wrong cells and odd rows in any table."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from offkilter.cli.command import Command, Guide
from offkilter.cli.options import COLUMNS, OUTPUT, Alpha, Common, Fdr, Names, option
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
    time: Annotated[
        Names, option("The columns that order the rows, or none. Else sought.", "A,B", COLUMNS)
    ] = None
    group: Annotated[Names, option("The columns that name each series of a panel.", "A,B", COLUMNS)] = None
    cells: Annotated[Path | None, option("Also save the cells of all findings.", "FILE", OUTPUT)] = None
    fail_on: Annotated[
        str | None, option("Exit with status 1 on a finding this serious.", "error|unusual", OUTPUT)
    ] = None
    batches: Annotated[
        bool | None,
        typer.Option(
            "--batches/--no-batches",
            help="Fit a sample and test in batches, as for a folder or a long file.",
            rich_help_panel="Method",
        ),
    ] = None
    scheduler: Annotated[str | None, option("Test the batches on this Dask cluster.", "ADDRESS")] = None
    alpha: Alpha = 0.01
    fdr: Fdr = False

    def check(self) -> None:
        """Refuse an unknown grade, and an output that a later scan of the folder would read as data."""
        from offkilter.core.arguments import check_alpha, check_choice

        check_alpha(self.alpha)
        if self.fail_on is not None:
            check_choice("fail_on", self.fail_on, ("error", "unusual"))
        for path in filter(None, (self.output, self.cells)):
            if self.file and self.file.is_dir() and path.resolve().is_relative_to(self.file.resolve()):
                problem = f"{path} lies in the folder that is scanned, so it would be read as data."
                raise InputError(problem, "Write it elsewhere.", place={"file": str(path)})

    def fails_on(self, grades: Iterable[str]) -> bool:
        """Whether findings of these ``grades`` meet ``--fail-on``."""
        return self.fail_on is not None and any(grade in ("error", self.fail_on) for grade in grades)


def analyse(options: ScanOptions, reader: Reader) -> Findings:
    """Fit `Scanner` to FILE, or to ``--reference`` and then test FILE."""
    from offkilter.cli.inputs import column_names
    from offkilter.cli.reference import fit_to_reference
    from offkilter.cli.scan.findings import Scan
    from offkilter.cli.scan.inputs import as_written, scanner_for, with_missing_as_asked

    sheet, table = reader.fitted(options.reference, options.reference_sheet, max_codes=None, lenient=True)
    time = False if options.time == ["none"] else column_names(sheet, options.time) or None
    scanner = scanner_for(table, options, time, column_names(sheet, options.group) or None)
    fitted = as_written(sheet, table)
    if options.reference is None:
        with reader.stating(scanner, table), stage(f"Scanning {len(fitted):,} rows", options.quiet):
            scanner.fit(fitted := with_missing_as_asked(fitted, table, options.missing))
            return Scan(scanner, fitted, None, sheet, table).findings(options)
    sheet, tested = reader.new(table, table.schema.used(), lenient=True)
    with (
        reader.stating(scanner, table, tested),
        stage(f"Fitting {len(fitted):,} trusted rows", options.quiet),
    ):
        fit_to_reference(scanner, fitted, 0, table.frame.join(table.dates))
        new = with_missing_as_asked(as_written(sheet, tested, scanner.schema_), tested, options.missing)
        return Scan(scanner, fitted, new, sheet, tested).findings(options)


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
            "An error breaks a rule that the rest of the table keeps. A flag only says that a value is "
            "unusual. Check both against their source.",
            "The p-values are approximate unless trusted rows are given with --reference. Then they hold for "
            "any distribution, if the regular rows of both files are drawn alike.",
            "At least three quarters of the rows are regular. A smaller group that lies far from the rest is "
            "flagged whole, unless a column of categories names it.",
            "Rows are independent, unless the fit below names an order in time.",
            "Columns of codes were read as categories, and measurements as numbers: see below.",
        ),
        template="scan.html",
    ),
)
