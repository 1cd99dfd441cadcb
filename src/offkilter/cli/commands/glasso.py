"""``offkilter glasso``: pairs of variables with an anomalous covariance."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import offkilter
from offkilter.cli.command import Command, Guide
from offkilter.cli.options import (
    Common,
    MaxIter,
    option,
    switch,
)
from offkilter.cli.progress import stage
from offkilter.core.errors import InputError

if TYPE_CHECKING:
    from offkilter.cli.findings import Findings
    from offkilter.cli.inputs import Reader


@dataclass(frozen=True)
class GlassoOptions(Common):
    """The options of ``offkilter glasso``."""

    covariance: Annotated[bool, switch("--covariance", "FILE is a covariance matrix, not observations.")] = (
        False
    )
    n_samples: Annotated[int | None, option("The observations behind that matrix.", "N")] = None
    rho: Annotated[float, option("The penalty on the precision matrix.", "X")] = 0.1
    lam: Annotated[str, option("The penalty on anomalies: auto or a number.", "X")] = "auto"
    tol: Annotated[float, option("The solver's tolerance.", "X")] = 1e-7
    max_iter: MaxIter = 500
    max_partners: Annotated[int, option("The most anomalous partners of one variable.", "N")] = 4
    robust: Annotated[bool, switch("--robust", "Use correlations that resist outlying rows or cells.")] = (
        False
    )


def analyse(options: GlassoOptions, reader: Reader) -> Findings:
    """Fit `RobustGraphicalLasso` to the numbers of FILE."""
    import numpy as np

    from offkilter.cli.findings import Findings

    if options.n_samples is not None and not options.covariance:
        remedy = "Pass --covariance too, or leave it out."
        raise InputError("--n-samples describes a covariance matrix.", remedy, argument="n_samples")
    data = reader.numbers_of(*reader.fitted(None))
    detector = offkilter.RobustGraphicalLasso(
        options.rho,
        _penalty(options.lam),
        options.tol,
        max_iter=options.max_iter,
        max_partners=options.max_partners,
        missing=options.missing,
        robust=options.robust,
    )
    with stage(f"Fitting {data.shape[1]:,} variables", options.quiet):
        if options.covariance:
            detector.fit_covariance(data, n_samples=options.n_samples)
        elif data.shape[0] == data.shape[1] > 1 and np.allclose(data / 2, data.T / 2, atol=0):
            remedy = "For a covariance matrix, pass --covariance."
            raise InputError("The data are square and symmetric.", remedy, argument="covariance")
        else:
            detector.fit(data)
    return Findings("pairs", detector, data, ids=["source", "target"])


def _penalty(given: str) -> float | str:
    try:
        return float(given)
    except ValueError:
        return given


COMMAND = Command(
    name="glasso",
    purpose="Pairs of variables with an anomalous covariance.",
    example="returns.csv",
    options=GlassoOptions,
    preset={"file": Path("returns.csv")},
    analyse=analyse,
    guide=Guide(
        "Robust graphical lasso",
        "The statistic is the size of the part of a pair's dependence that the ordinary structure does not "
        "explain. The background is the largest ordinary correlation of either variable.",
        "The anomaly graph joins the pairs found. A pair is more convincing the further it stands from its "
        "background.",
        (
            "Anomalous pairs are few, and stronger than the ordinary dependences of the same variables.",
            "A strong ordinary link, such as two share classes of one firm, looks the same as an anomaly.",
            "Rows are roughly independent: use returns, not prices. Gross errors need --robust.",
            "There are no p-values, and the split is not unique. Trust pairs that persist as --lam varies.",
        ),
    ),
)
