"""Table 1, and the tables that show how far the election findings depend on the start."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri

from offkilter.edgewise import EdgewiseMCD
from studies.common.job import Job
from studies.common.outputs import save_table
from studies.edgewise.baselines import own_scale_objectives
from studies.edgewise.election import (
    COMPOSITIONS,
    NAMED_EDGES,
    PAPER_START,
    PARTIES,
    Election,
    edge_position,
    node_statistics,
    place_name,
)

#: The signs that the paper's text reads from Table 1: covariate, party and direction.
NAMED_EFFECTS = [
    ("N_CAPBE", "left", -1),
    ("dplm_sp", "others", -1),
    ("unmp_rt", "others", 1),
    ("unmp_rt", "right", -1),
    ("foreign", "others", 1),
    ("FZ", "right", 1),
    ("AZ", "left", -1),
]
#: The covariates that the text calls atypical, and Ariège's neighbour, which it is compared with.
NAMED_COVARIATES = [
    ("CANTAL", "AZ"),
    ("ARIEGE", "BE"),
    ("PYRENEES-ORIENTALES", "BE"),
    ("SEINE-SAINT-DENIS", "age_65"),
    ("SEINE-SAINT-DENIS", "N_CAPBE"),
    ("HAUTS-DE-SEINE", "N_CAPBE"),
]
NODE_TREATMENTS = {
    "uncentred": "As the paper defines them",
    "uncentred_rescaled": "Rescaled to the chi-square median, as the authors ran it",
    "mean_centred": "Centred on the mean",
    "robustly_centred": "Centred robustly, as offkilter does",
}


def table_1(fit: EdgewiseMCD) -> pd.DataFrame:
    return fit.standardised_coefficients_.T.rename_axis("party").reset_index()


def stability(fits: dict[str, EdgewiseMCD]) -> pd.DataFrame:
    """Each fit's objective, and its distance from the paper's fit."""
    paper, rows = fits[PAPER_START], []
    for name, fit in fits.items():
        edges, shift = fit.results_, fit.standardised_coefficients_ - paper.standardised_coefficients_
        top = edges.sort_values("pvalue").iloc[0]
        rows.append(
            {
                "fit": name,
                "subset_size": int(fit.raw_support_.sum()),
                "log_determinant": fit.objective_,
                "outlying_edges": int(edges["outlier"].sum()),
                "shared_with_paper": int((edges["outlier"] & paper.results_["outlier"]).sum()),
                "largest_coefficient_shift": float(shift.abs().to_numpy().max()),
                "most_outlying_edge": _edge_name(top["source"], top["target"]),
            }
        )
    return pd.DataFrame(rows)


def findings(fits: dict[str, EdgewiseMCD]) -> pd.DataFrame:
    """The p-value of each edge that the text names and the value of each effect, under every fit."""
    rows = []
    for ends in NAMED_EDGES:
        edge = {name: fit.results_.iloc[edge_position(fit.results_, ends)] for name, fit in fits.items()}
        values = {name: row["pvalue"] for name, row in edge.items()}
        holds = sum(bool(row["outlier"]) for row in edge.values())
        rows.append(
            {"finding": f"{_edge_name(*ends)} is outlying", "measure": "p-value", **values, "holds_in": holds}
        )
    for covariate, party, sign in NAMED_EFFECTS:
        values = {name: fit.standardised_coefficients_.loc[covariate, party] for name, fit in fits.items()}
        holds = sum(bool(np.sign(value) == sign) for value in values.values())
        finding = f"{covariate} {'raises' if sign > 0 else 'lowers'} {party}"
        rows.append({"finding": finding, "measure": "coefficient", **values, "holds_in": holds})
    return pd.DataFrame(rows)


def edge_stability(fits: dict[str, EdgewiseMCD]) -> pd.DataFrame:
    """Every edge's statistic under every fit, and how many of the fits flag it."""
    statistics = {name: fit.results_["statistic"] for name, fit in fits.items()}
    flagged = sum(fit.results_["outlier"].astype(int) for fit in fits.values())
    return fits[PAPER_START].results_[["source", "target"]].assign(**statistics, flagged_by=flagged)


def node_outliers(election: Election, fit: EdgewiseMCD) -> pd.DataFrame:
    statistics, rows = node_statistics(election, fit), []
    for name, description in NODE_TREATMENTS.items():
        ranked = statistics[name].sort_values(ascending=False)
        flagged = [place_name(node) for node in ranked.index[ranked > chdtri(2, fit.alpha)]]
        listed = "all" if len(flagged) == len(ranked) else ", ".join(flagged) or "none"
        rows.append(
            {"treatment": name, "residuals": description, "outliers": len(flagged), "departments": listed}
        )
    return pd.DataFrame(rows)


def covariates(election: Election) -> pd.DataFrame:
    """Each covariate that the text names, as a number of people and as a share; rank 1 is the highest."""
    rows = []
    for department, covariate in NAMED_COVARIATES:
        parts = election.departments[next(group for group in COMPOSITIONS if covariate in group)]
        row: dict[str, Any] = {"department": place_name(department), "covariate": covariate}
        for name, values in (("number", parts[covariate]), ("share", parts[covariate] / parts.sum(axis=1))):
            row |= {name: values[department], f"{name}_rank": int((values >= values[department]).sum())}
        rows.append(row)
    return pd.DataFrame(rows)


def contrasts(election: Election) -> pd.DataFrame:
    """How the edge results change with the party that the log-ratios pivot on."""
    rules: dict[str, Any] = {
        PAPER_START: {"starts": [PAPER_START]},
        "mle": {"estimator": "mle"},
        "default": {},
    }
    orders, rows = [PARTIES[i:] + PARTIES[:i] for i in range(len(PARTIES))], []
    for name, settings in rules.items():
        results = [election.fit(composition=order, **settings).results_ for order in orders]
        flagged = {
            f"flagged_{order[0]}": edges["outlier"].sum()
            for order, edges in zip(orders, results, strict=True)
        }
        change = np.ptp([np.sqrt(edges["statistic"]) for edges in results], axis=0).max()
        rows.append({"fit": name, **flagged, "largest_change": round(change, 9)})
    return pd.DataFrame(rows)


def _edge_name(source: str, target: str) -> str:
    return f"{place_name(source)} / {place_name(target)}"


def write_tables(job: Job) -> None:
    election = Election.of(job)
    fits = election.fits()
    coefficients = table_1(fits[PAPER_START])
    printed = coefficients.set_index("party").map("{:.2f}".format).reset_index()
    save_table(job, coefficients, printed, prefix="table_1_")
    note = (
        "Log-determinants can be compared only at one subset size. The authors' code compares "
        "on_own_scale, where each is in the units of its own start."
    )
    starts = stability(fits)
    starts["on_own_scale"] = starts["fit"].map(own_scale_objectives(election.four_starts()))
    save_table(job, starts, note=note, prefix="stability_")
    claims = findings(fits)
    shown = claims.assign(**{name: claims[name].map("{:.2g}".format) for name in fits})
    save_table(
        job,
        claims,
        shown.assign(holds_in=claims["holds_in"].map(f"{{}} of {len(fits)}".format)),
        prefix="findings_",
    )
    edges = edge_stability(fits)
    firm = edges[edges["flagged_by"] > len(fits) / 2].sort_values(PAPER_START, ascending=False).round(1)
    firm[["source", "target"]] = firm[["source", "target"]].map(place_name)
    note = "Shown are the edges that most of the fits flag; the CSV has all."
    save_table(job, edges, firm, note, prefix="edge_stability_")
    nodes = node_outliers(election, fits[PAPER_START])
    save_table(job, nodes, nodes.drop(columns="treatment"), prefix="node_outliers_")
    named = covariates(election)
    save_table(
        job, named, named.round({"number": 0, "share": 3}).astype({"number": int}), prefix="covariates_"
    )
    save_table(job, contrasts(election), prefix="contrasts_")
