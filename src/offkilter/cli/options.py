"""The options that subcommands share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

COLUMNS, FILES, OUTPUT = "Columns", "Reading files (detected unless given)", "Output"


def option(text: str, metavar: str | None = None, panel: str | None = "Method", *names: str) -> Any:
    """An option, under a heading of the help."""
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


def switch(name: str, text: str, panel: str | None = "Method") -> Any:
    """An option that takes no value, and has no negative form."""
    return typer.Option(name, help=text, metavar=" ", rich_help_panel=panel)


Alpha = Annotated[float, option("The share of clean data to flag.", "LEVEL")]
Fdr = Annotated[bool, switch("--fdr", "Make --alpha the false discovery rate among the flags.")]
SupportFraction = Annotated[float | None, option("The share of the data assumed clean, from 0.5.", "SHARE")]
SupportRule = Annotated[
    str, option("robustbase reads --support-fraction as R's alpha.", "fraction|robustbase")
]
Seed = Annotated[int, option("The seed of random draws.", "N")]
MaxIter = Annotated[int, option("The most passes of the solver.", "N")]
Names = list[str] | None


@dataclass(frozen=True)
class Common:
    """Each field is an option of every subcommand."""

    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="FILE",
            help="CSV, a workbook, Parquet, a map, a file of R, SPSS, Stata or SAS, or - for stdin. "
            "scan also takes a folder.",
        ),
    ] = None
    example: Annotated[bool, switch("--example", "Run on example data instead of FILE.", None)] = False
    id: Annotated[str | None, option("The column that names each observation.", "COL", COLUMNS)] = None
    columns: Annotated[Names, option("Analyse only these.", "A,B", COLUMNS)] = None
    exclude: Annotated[Names, option("Leave these out.", "A,B", COLUMNS)] = None
    numeric: Annotated[Names, option("Read these as numbers.", "A,B", COLUMNS)] = None
    categorical: Annotated[Names, option("Read these as categories.", "A,B", COLUMNS)] = None
    types: Annotated[
        Names, option("Set roles: number, category, date, identifier or text.", "COL=ROLE,...", COLUMNS)
    ] = None
    missing: Annotated[
        str,
        option(
            "On a missing value: stop, leave its row untested, or (table, mixed) test the rest of the row.",
            "raise|drop|marginal",
            COLUMNS,
        ),
    ] = "raise"
    output: Annotated[
        Path | None,
        option("Save as .csv, .tsv, .json, .xlsx or .parquet.", "FILE", OUTPUT, "--output", "-o"),
    ] = None
    report: Annotated[Path | None, option("Write a self-contained .html report.", "FILE", OUTPUT)] = None
    explain: Annotated[bool, switch("--explain", "Add a column for each part of the statistic.", OUTPUT)] = (
        False
    )
    quiet: Annotated[bool, switch("--quiet", "Leave out the summary and progress.", OUTPUT)] = False
    encoding: Annotated[str | None, option("The code page, such as cp1251.", "NAME", FILES)] = None
    separator: Annotated[str | None, option("One character, tab or space.", "CHAR", FILES)] = None
    decimal: Annotated[str | None, option("The decimal mark: . or ,", "CHAR", FILES)] = None
    sheet: Annotated[str | None, option("The sheet, object, map layer or zipped file.", "NAME", FILES)] = None
    header_row: Annotated[int | None, option("The line with the column names; 0 for none.", "N", FILES)] = (
        None
    )
    header_rows: Annotated[
        int | None, option("How many rows the header takes; the first names.", "N", FILES)
    ] = None
    skip_footer: Annotated[
        int | None, option("How many last rows are not data; 0 keeps totals too.", "N", FILES)
    ] = None
    na: Annotated[Names, option("A further spelling of a missing value; repeatable.", "TEXT", FILES)] = None

    def check(self) -> None:
        """Refuse, before any file is read, what the options alone show to be wrong."""
