"""Deviances and graphs against the authors' software, gRapHD and R's lm, on a generated table."""

import json
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy.special import xlogy

from offkilter import InputError
from offkilter.mixed import MixedDetector, decompose, learn_graph
from studies.common.checks import Checks
from studies.common.job import Job
from studies.mixed.printed import EXAMPLE_DISCRETE, EXAMPLE_EDGES, EXAMPLE_NUMBERING
from studies.mixed.residuals import check_against_statsmodels

TOLERANCE = 1e-8
SOFTWARE = "odmgm at d04c602"


def check_reference(job: Job) -> None:
    train, new = pd.read_csv(job.input["train"]), pd.read_csv(job.input["new"])
    expected, lm = (json.loads(job.input[name].read_text()) for name in ("expected", "homogeneous"))
    checks = Checks("mixed")
    _check_example(checks)

    deviance = MixedDetector(expected["edges"]).fit(train).test(new)["statistic"]
    source = f"{SOFTWARE}, with the paper's H(n)"
    checks.close(
        "reference.deviance",
        "reference",
        expected["deviance"],
        deviance,
        TOLERANCE,
        source=source,
        basis="authors",
    )
    # 2 (H(n) - H(n - 1)) is minus twice the second difference of x log x.
    counts = len(train) + np.array([-1, 0, 1])
    shifted = deviance - 2 * np.diff(xlogy(counts, counts), 2)[0]
    why = {"source": SOFTWARE, "basis": "authors", "explained": "The deviance as printed and as coded"}
    checks.close(
        "reference.deviance_odmgm", "reference", expected["deviance_odmgm"], shifted, TOLERANCE, **why
    )

    detector = MixedDetector(expected["edges"], homogeneous=True).fit(train)
    for name, ours in (("new", detector.explain(new)), ("left_out", detector.explain())):
        terms = pd.DataFrame(lm[name])
        observed = ours.loc[terms.index, terms.columns]
        checks.close(
            f"reference.homogeneous_{name}",
            "reference",
            terms,
            observed,
            TOLERANCE,
            source="R, lm",
            basis="R",
        )

    _check_residuals(checks, train, new, expected)
    _check_discrete(checks, train[list("abc")], new[list("abc")])

    selected = {"-".join(sorted(edge)) for edge in expected["selected_edges_graphd"]}
    for search in ("forward", "stepwise"):
        edges = {"-".join(sorted(edge)) for edge in learn_graph(train, search=search).edges}
        checks.equal(
            f"reference.{search}_graph", "reference", selected, edges, source="gRapHD 0.2.6", basis="R"
        )
    checks.write(job.output["checks"])


def _check_residuals(
    checks: Checks, train: pd.DataFrame, new: pd.DataFrame, expected: dict[str, Any]
) -> None:
    """The residuals are statsmodels', and by Section 10.1 they give the authors' deviances."""
    parents = expected["parents"]
    for homogeneous, name in ((True, "homogeneous"), (False, "inhomogeneous")):
        detector = MixedDetector(expected["edges"], homogeneous).fit(train)
        ours = detector.studentized_residuals()["residual"]
        check_against_statsmodels(checks, f"residuals.{name}", "residuals", train, ours, parents, homogeneous)
    found, deviance = (
        detector.studentized_residuals(new),
        detector.explain(new)[detector.discrete_].sum(axis=1),
    )
    for variable, before in parents.items():
        cell = [parent for parent in before if parent in detector.discrete_]
        n_rows = 1 + np.sum((new[cell].to_numpy()[:, None] == train[cell].to_numpy()).all(axis=2), axis=1)
        f = found["residual", variable] ** 2 / found["df", variable]
        deviance -= n_rows * np.log(1 - f / (1 + f))
    why = {"source": SOFTWARE, "basis": "authors", "note": "With each Q computed from its residual."}
    checks.close("residuals.deviance", "residuals", expected["deviance"], deviance, TOLERANCE, **why)


def _check_discrete(checks: Checks, train: pd.DataFrame, new: pd.DataFrame) -> None:
    """In a table of categories, the deviance is the likelihood ratio of Section 9, here by its definition."""

    def log_likelihood(rows: pd.DataFrame) -> float:
        """Its maximum under the graph a - b - c."""
        first, second, shared = (rows.value_counts(list(margin)) for margin in ("ab", "bc", "b"))
        ab, bc, b, n = (np.sum(xlogy(counts, counts)) for counts in (first, second, shared, len(rows)))
        return float(ab + bc - b - n)

    ratios = [
        2 * (log_likelihood(train) - log_likelihood(pd.concat([train, new.loc[[k]]]))) for k in new.index
    ]
    ours = MixedDetector([("a", "b"), ("b", "c")]).fit(train).test(new)["statistic"]
    why = {"source": "the maximised likelihoods with and without the row", "basis": "theory"}
    checks.close("reference.discrete_ratio", "reference", ratios, ours, TOLERANCE, **why)


def _check_example(checks: Checks) -> None:
    star = nx.Graph([*EXAMPLE_EDGES, *(("star", name) for name in EXAMPLE_DISCRETE)])
    why = {"source": "paper, Section 2", "basis": "paper", "note": "By networkx."}
    checks.equal("figure_1.star_triangulated", "figure_1", True, nx.is_chordal(star), **why)
    try:
        decompose(EXAMPLE_EDGES, EXAMPLE_DISCRETE, EXAMPLE_NUMBERING)
        outcome = "perfect"
    except InputError as error:
        outcome = str(error)
    checks.equal(
        "figure_1.numbering", "figure_1", "perfect", outcome, source="paper, Section 2", basis="paper"
    )
