"""``offkilter mixed``: categories and numbers together."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import offkilter
from offkilter.cli.command import Command, Guide
from offkilter.cli.options import (
    Alpha,
    Common,
    Fdr,
    Seed,
    option,
    switch,
)
from offkilter.cli.progress import stage
from offkilter.core.errors import InputError
from offkilter.core.wording import argument, text

if TYPE_CHECKING:
    from offkilter.cli.findings import Findings
    from offkilter.cli.inputs import Reader


@dataclass(frozen=True)
class MixedOptions(Common):
    """The options of ``offkilter mixed``."""

    test: Annotated[Path | None, option("Test these new rows against FILE.", "FILE")] = None
    test_sheet: Annotated[str | None, option("The sheet or R object with the new rows.", "NAME")] = None
    reference: Annotated[
        Path | None, option("Trusted rows to judge FILE by, for conformal p-values.", "FILE")
    ] = None
    reference_sheet: Annotated[str | None, option("The sheet or R object with the trusted rows.", "NAME")] = (
        None
    )
    graph: Annotated[Path | None, option("Pairs of columns that depend; else learnt.", "FILE")] = None
    homogeneous: Annotated[bool, switch("--homogeneous", "Let only the means differ between categories.")] = (
        False
    )
    robust: Annotated[bool, switch("--robust", "Fit without outlying rows, so that a group cannot hide.")] = (
        False
    )
    alpha: Alpha = 0.05
    fdr: Fdr = False
    n_simulations: Annotated[int, option("Draws from the null distribution.", "N")] = 10_000
    seed: Seed = 0


def analyse(options: MixedOptions, reader: Reader) -> Findings:
    """Fit `MixedDetector` to FILE and test its rows or ``--test``; or test it by ``--reference``."""
    from offkilter.cli.findings import Findings
    from offkilter.cli.reference import fit_to_reference
    from offkilter.io.sheet import match_name

    if options.test is not None and options.reference is not None:
        problem = text(argument("test"), " and ", argument("reference"), " cannot be used together.")
        remedy = text("Give the rows to test as FILE, and the trusted ones as ", argument("reference"), ".")
        raise InputError(problem, remedy, argument="reference")
    table = reader.fitted(options.reference, options.reference_sheet, max_codes=None)[1]
    data = table.frame
    if data.shape[1] == 0:
        reader.state(table, {})
        problem = text(f"{table.name} has no column of numbers or categories left to analyse.")
        remedy = text("Give some a role with ", argument("types"), ".")
        raise InputError(problem, remedy, argument="frame")
    tested = pairs = None
    if options.test is not None or options.reference is not None:
        tested = reader.new(table, list(data), options.test, options.test_sheet)[1]
    if options.graph is not None:
        ends = reader.edges(options.graph)[["source", "target"]].to_numpy()
        pairs = [tuple(match_name(name, table.kinds) or name for name in pair) for pair in ends]
    detector = offkilter.MixedDetector(
        pairs,
        options.homogeneous,
        options.alpha,
        options.n_simulations,
        options.seed,
        types={name: table.schema[name].role for name in data},
        missing=options.missing,
        fdr=options.fdr,
        robust=options.robust,
    )
    with reader.stating(detector, table, tested), stage(f"Fitting {len(data):,} rows", options.quiet):
        if options.reference is None:
            detector.fit(data)
        else:
            fit_to_reference(detector, data, options.seed)
    if tested is None:
        return Findings("rows", detector, data, values=data)
    return Findings("new rows" if options.test else "rows", detector, data, tested.frame, values=tested.frame)


COMMAND = Command(
    name="mixed",
    purpose="Unusual rows in a table of categories and numbers.",
    example="loans.csv --id loan --test applications.csv",
    options=MixedOptions,
    preset={"file": Path("loans.csv")},
    analyse=analyse,
    guide=Guide(
        "Likelihood ratio test in a conditional Gaussian model",
        "The statistic is the deviance: how much better the data fit when the row is set apart.",
        "The graph of dependences between columns, and the deviances of the fitted rows over the "
        "simulated null distribution. The two should agree, but for the right tail. Only the fitted "
        "rows are drawn: not those of --test, nor those judged by --reference.",
        (
            "Within each combination of categories, the numbers are roughly normal and linearly related.",
            "The graph misses no strong dependence. Compare it with what you know, or give one with --graph.",
            "The fitted rows are independent and nearly all regular. Without --robust, a group of "
            "similar outliers can hide each other.",
            "Columns of codes were read as categories, and measurements as numbers: see below.",
        ),
    ),
)
