"""``offkilter table``: rows of numbers, by the minimum covariance determinant."""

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
    SupportFraction,
    SupportRule,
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
class TableOptions(Common):
    """The options of ``offkilter table``."""

    alpha: Alpha = 0.025
    fdr: Fdr = False
    support_fraction: SupportFraction = None
    support_rule: SupportRule = "fraction"
    algorithm: Annotated[str, option("auto, deterministic, fast or exact.", "NAME")] = "auto"
    seed: Seed = 0
    transform: Annotated[str | None, option("auto makes skewed columns normal first.", "auto")] = None
    regularise: Annotated[bool, switch("--regularise", "For ties, and for more columns than rows.")] = False
    reference: Annotated[Path | None, option("Test FILE against these trusted rows.", "FILE")] = None


def analyse(options: TableOptions, reader: Reader) -> Findings:
    """Fit `MCD` or `MRCD` to the numbers of FILE, or to those of ``--reference``."""
    from offkilter.cli.findings import Findings
    from offkilter.cli.reference import fit_to_reference

    detector = _detector(options)
    sheet, table = reader.fitted(options.reference)
    data = reader.numbers_of(sheet, table)
    detector.set_params(
        types={name: "number" for name in data if table.schema[name].step == "declared"} or None
    )
    del sheet  # The file's text takes several times the room of its numbers.
    if options.reference is None:
        with stage(f"Fitting {len(data):,} rows", options.quiet):
            detector.fit(data)
        return Findings("rows", detector, data, values=data, unused=table.frame.drop(columns=data.columns))
    tested = reader.new(table, list(data))[1]
    reader.state(tested, {"numbers": list(data)})
    new = tested.frame[data.columns]
    with stage(f"Fitting {len(data):,} trusted rows", options.quiet):
        return Findings("rows", fit_to_reference(detector, data, options.seed), data, new, values=new)


def _detector(options: TableOptions) -> offkilter.MCD | offkilter.MRCD:
    alpha, fraction, fdr, missing = options.alpha, options.support_fraction, options.fdr, options.missing
    if not options.regularise:
        return offkilter.MCD(
            alpha,
            fraction,
            options.algorithm,
            options.seed,
            fdr=fdr,
            missing=missing,
            transform=options.transform,
            support_rule=options.support_rule,
        )
    given = {
        "transform": options.transform,
        "algorithm": options.algorithm != "auto",
        "support_rule": options.support_rule != "fraction",
        "missing": missing == "marginal",
    }
    for name in (name for name, is_given in given.items() if is_given):
        problem = text(
            argument(name, getattr(options, name)), " does not go with ", argument("regularise"), "."
        )
        raise InputError(problem, "Leave one of them out.", argument=name)
    return offkilter.MRCD(alpha, support_fraction=fraction, fdr=fdr, missing=missing)


COMMAND = Command(
    name="table",
    purpose="Rows of numbers that stand apart from the rest.",
    example="people.csv --id person",
    options=TableOptions,
    preset={"file": Path("people.csv")},
    analyse=analyse,
    guide=Guide(
        "Minimum covariance determinant",
        "The statistic is a row's squared distance from the centre of the data, allowing for correlations.",
        "Distance-distance plot: points far up but not far right are outliers that hide from classical "
        "distances. QQ plot: the unflagged rows should follow the line.",
        (
            "The regular rows form one roughly normal cloud. If the QQ plot bends well before the flagged "
            "points, try --transform auto for skewed columns, or analyse groups apart.",
            "Rows are independent. For neighbours in space or on a network, use offkilter network.",
            "Most rows are regular. A large second group is flagged as a whole, or distorts the fit.",
            "Columns are measurements. For codes and categories, use offkilter mixed.",
        ),
    ),
)
