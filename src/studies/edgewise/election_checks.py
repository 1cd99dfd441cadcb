"""The election results against the paper and the authors' code."""

from typing import Any

import numpy as np
import pandas as pd

from studies.common.checks import Checks
from studies.common.job import Job

AUTHORS = "the authors' code (Kristats/SpOut at 061b82c)"
ONE_START = "The election results come from the worst of three optima"
NODES = "The absence of node outliers comes from uncentred residuals"
FALSE_ALARMS = "The paper's rule flags too many clean edges"
SHARES = "Seine-Saint-Denis has many people over 65, but the lowest share"
CONTRASTS = "The paper's starts depend on the contrasts"
STARTS = ["tanh", "rank", "normal_scores", "spatial_sign"]
#: Standard errors allowed for a simulated rate; a sound one strays further once in two thousand runs.
ALLOWED_ERRORS = 3.5
#: How far the level of an approximate distribution may be from 0.025: a tenth of it.
LEVEL_ERROR = 0.0025
#: Edge statistics that agree to this are those of one optimum; the reference has twelve digits.
SAME_OPTIMUM = 1e-6
#: We read "almost equally split" as within this log-ratio, and "high" as the top quarter.
EVEN_SPLIT, HIGH_RANK = 0.15, 93 // 4


def _by_pair(edges: pd.DataFrame) -> pd.DataFrame:
    return edges.set_index(
        pd.Index([" / ".join(sorted(pair)) for pair in edges[["source", "target"]].to_numpy()])
    )


def check_paper_fit(checks: Checks, tables: dict[str, pd.DataFrame]) -> None:
    printed, ours = (tables[name].set_index("party") for name in ("printed", "table_1"))
    ours = ours.reindex_like(printed)
    checks.close(
        "table_1.coefficients",
        "table_1",
        printed,
        ours,
        0.005,
        source="paper, Table 1",
        basis="paper",
        note="Printed rounding.",
    )

    reference, edges = _by_pair(tables["reference"]), _by_pair(tables["figure_5"])
    borders = _by_pair(tables["figure_4"]).index
    checks.equal(
        "figure_4.nodes",
        "figure_4",
        93,
        len(set(tables["figure_4"][["source", "target"]].stack())),
        source="paper, section 5.2",
        basis="paper",
    )
    checks.equal(
        "figure_4.differing_edges",
        "figure_4",
        0,
        len(borders.symmetric_difference(reference.index)),
        source=AUTHORS,
        basis="authors",
    )
    statistics = _by_pair(tables["edge_stability"]).reindex(reference.index)
    for start in STARTS:
        checks.close(
            f"edge_statistics.{start}",
            "edge_stability",
            reference[start],
            statistics[start],
            1e-6,
            source=AUTHORS,
            basis="authors",
        )
    distances = edges["distance"].reindex(reference.index)
    checks.close(
        "figure_5.distances",
        "figure_5",
        np.sqrt(reference["spatial_sign"]),
        distances,
        1e-6,
        source=AUTHORS,
        basis="authors",
    )
    for level, count in ((0.975, 25), (0.995, 15)):
        beyond = int((edges["statistic"] > -2 * np.log(1 - level)).sum())
        checks.equal(f"figure_5.beyond_{level}", "figure_5", count, beyond, source=AUTHORS, basis="authors")
    expected = set(reference.index[reference["spatial_sign"] > -2 * np.log(0.025)])
    differing = len(expected ^ set(_by_pair(tables["figure_6"]).index))
    checks.equal("figure_6.differing_edges", "figure_6", 0, differing, source=AUTHORS, basis="authors")


def _optima(statistics: pd.DataFrame) -> list[str]:
    """The distinct optima, each named by the starts that reach it."""
    alike = [
        (statistics[STARTS].sub(statistics[start], axis=0).abs().max() < SAME_OPTIMUM) for start in STARTS
    ]
    return sorted({" = ".join(same.index[same]) for same in alike})


def check_starts(checks: Checks, tables: dict[str, pd.DataFrame]) -> None:
    """Four starts reach three optima, and the authors' comparison picks the worst."""
    theirs, ours = _optima(tables["reference"]), _optima(tables["edge_stability"])
    checks.equal("stability.optima", "stability", theirs, ours, source=AUTHORS, basis="authors")
    starts = tables["stability"].set_index("fit").loc[STARTS]
    checks.equal(
        "stability.authors_choice",
        "stability",
        "spatial_sign",
        starts["on_own_scale"].idxmin(),
        source="paper, Table 1, which this start gives",
        basis="paper",
        note="The start that wins when each determinant is taken on its own scale.",
    )
    checks.equal(
        "stability.worst_on_one_scale",
        "stability",
        "spatial_sign",
        starts["log_determinant"].idxmax(),
        source="regression value",
        basis="own",
        explained=ONE_START,
    )


def check_text(checks: Checks, tables: dict[str, pd.DataFrame]) -> None:
    """What section 5.2 says of the maps."""
    source, drawn = (
        "paper, section 5.2",
        _by_pair(tables["figure_6"]).sort_values("distance", ascending=False),
    )
    pairs = [set(pair.split(" / ")) for pair in drawn.index]
    partners = [min(pair - {"SEINE-SAINT-DENIS"}) for pair in pairs if "SEINE-SAINT-DENIS" in pair]
    order = ["HAUTS-DE-SEINE", "SEINE-ET-MARNE", "VAL-DE-MARNE", "VAL-D'OISE"]
    checks.equal("figure_6.seine_saint_denis", "figure_6", order, partners, source=source, basis="paper")
    named = {"CORREZE / LOT", "CANTAL / LOT", "ARIEGE / PYRENEES-ORIENTALES"}
    checks.equal(
        "figure_6.southern_edges", "figure_6", named, named & set(drawn.index), source=source, basis="paper"
    )

    ratio = tables["figure_7"].set_index("department")["log(left / right)"]
    leaning = {"LOT": 1, "CANTAL": -1, "ARIEGE": 1, "SEINE-SAINT-DENIS": 1, "HAUTS-DE-SEINE": -1}
    signs = [int(np.sign(ratio[name])) for name in leaning]
    note = f"1 is left and -1 right, for {', '.join(leaning)}."
    checks.equal(
        "figure_7.leaning", "figure_7", list(leaning.values()), signs, source=source, basis="paper", note=note
    )
    largest = tables["figure_8"].set_index("department")["others"].abs().idxmax()
    checks.equal(
        "figure_8.largest_residual", "figure_8", "SEINE-SAINT-DENIS", largest, source=source, basis="paper"
    )


def check_maps(checks: Checks, tables: dict[str, pd.DataFrame]) -> None:
    """What section 5.2 says of even splits, of Ariège's surroundings, and of patterns in the residuals."""
    why: dict[str, Any] = {"source": "paper, section 5.2", "basis": "paper"}
    ratios = tables["figure_7"].drop(columns="region").set_index("department")
    left = ratios["log(left / right)"]
    even = [*left[["CORREZE", "SEINE-ET-MARNE", "VAL-D'OISE"]], *ratios.loc["PYRENEES-ORIENTALES"]]
    note = "Left and right in Corrèze, Seine-et-Marne and Val-d'Oise; all three in Pyrénées-Orientales."
    checks.close("figure_7.even_splits", "figure_7", np.zeros(len(even)), even, EVEN_SPLIT, note=note, **why)
    around = tables["figure_7"].query("region == 'Pyrenees' and department != 'PYRENEES-ORIENTALES'")
    note = "The least log-ratio of left to right around Pyrénées-Orientales."
    checks.between(
        "figure_7.surroundings", "figure_7", left[around["department"]].min(), low=0, note=note, **why
    )

    residuals, edges = tables["figure_8"].set_index("department"), tables["figure_4"]
    scores = (residuals - residuals.mean()) / residuals.std(ddof=0)
    moran = (scores.loc[edges["source"]].to_numpy() * scores.loc[edges["target"]].to_numpy()).mean(axis=0)
    note, allowed = "Moran's I of each party, within three standard errors.", 3 / np.sqrt(len(edges))
    checks.close("figure_8.no_pattern", "figure_8", np.zeros(len(moran)), moran, allowed, note=note, **why)


def check_covariates(checks: Checks, tables: dict[str, pd.DataFrame]) -> None:
    """What section 5.2 says of the covariates, and of the choice of contrasts."""
    why: dict[str, Any] = {"source": "paper, section 5.2", "basis": "paper"}
    named = tables["covariates"].set_index(["department", "covariate"])
    rank, note = named["share_rank"], "The rank of its share; 1 is the highest of 93."
    checks.equal("covariates.cantal", "covariates", 1, rank["Cantal", "AZ"], note=note, **why)
    checks.equal(
        "covariates.hauts_de_seine", "covariates", 93, rank["Hauts-de-Seine", "N_CAPBE"], note=note, **why
    )
    ratio = named["share"]["Ariège", "BE"] / named["share"]["Pyrénées-Orientales", "BE"]
    checks.between(
        "covariates.ariege",
        "covariates",
        ratio,
        low=1,
        note="Its share of industry over its neighbour's.",
        **why,
    )
    for covariate, expected in (("age_65", 93), ("N_CAPBE", 57)):
        name, row = f"covariates.seine_saint_denis.{covariate}", named.loc[("Seine-Saint-Denis", covariate)]
        by_number = "The rank of its number of people, which is in the top quarter."
        checks.between(
            f"{name}.number", "covariates", row["number_rank"], high=HIGH_RANK, note=by_number, **why
        )
        own: dict[str, Any] = {"source": "regression value", "basis": "own", "explained": SHARES}
        checks.equal(f"{name}.share", "covariates", expected, row["share_rank"], note=note, **own)

    change, note = (
        tables["contrasts"].set_index("fit")["largest_change"],
        "The largest change in an edge's distance.",
    )
    for fit in ("mle", "default"):
        checks.close(f"contrasts.{fit}", "contrasts", 0, change[fit], SAME_OPTIMUM, note=note, **why)
    own = {"source": "regression value", "basis": "own", "explained": CONTRASTS}
    checks.close("contrasts.spatial_sign", "contrasts", 0.77, change["spatial_sign"], 0.005, note=note, **own)


def check_robustness(checks: Checks, tables: dict[str, pd.DataFrame]) -> None:
    nodes = tables["node_outliers"].set_index("treatment")["outliers"]
    checks.equal(
        "node_outliers.authors",
        "node_outliers",
        0,
        nodes["uncentred_rescaled"],
        source="paper, section 5.2",
        basis="paper",
    )
    for treatment, count in (("uncentred", 93), ("mean_centred", 6)):
        why: dict[str, Any] = {"source": "regression value", "basis": "own", "explained": NODES}
        checks.equal(f"node_outliers.{treatment}", "node_outliers", count, nodes[treatment], **why)

    objective = tables["stability"].set_index("fit")["log_determinant"]
    why = {"source": "regression value", "basis": "own", "explained": ONE_START}
    checks.close(
        "stability.objectives", "stability", [-8.91, -8.91, -9.04, -8.80], objective[STARTS], 0.005, **why
    )
    checks.between("stability.wide_search", "stability", objective["wide_search"], high=-9.1, **why)
    held = tables["findings"].set_index("finding")["holds_in"]
    firm = set(
        held.index[(held == len(objective)) & held.index.str.endswith("outlying")].str.removesuffix(
            " is outlying"
        )
    )
    expected = {"Corrèze / Lot", "Cantal / Lot", "Ariège / Pyrénées-Orientales"}
    checks.equal("findings.firm_edges", "findings", expected, firm, **why)


def check_defaults(checks: Checks, tables: dict[str, pd.DataFrame]) -> None:
    alarms = tables["false_alarms"].set_index("rule")
    ours, paper = alarms.loc["default"], alarms.loc["paper"]
    note = f"Within {LEVEL_ERROR:g}, for the approximation, and Monte Carlo error."
    for name, unit in (("default", "edges"), ("default_nodes", "nodes")):
        why: dict[str, Any] = {"source": "the nominal level", "basis": "theory", "note": note}
        allowed = LEVEL_ERROR + ALLOWED_ERRORS * ours[f"{unit}_se"]
        checks.close(f"false_alarms.{name}", "false_alarms", 0.025, ours[unit], allowed, **why)
    why = {"source": "regression value, from 600 signals", "basis": "own", "explained": FALSE_ALARMS}
    allowed = ALLOWED_ERRORS * paper["edges_se"] * np.sqrt(1 + paper["replicates"] / 600)
    checks.close("false_alarms.paper", "false_alarms", 0.064, paper["edges"], allowed, **why)
    bound = 0.025 + ALLOWED_ERRORS * np.sqrt(0.025 * 0.975 / ours["replicates"])
    source = "the nominal false discovery rate, 0.025, with binomial error"
    checks.between(
        "false_alarms.discoveries",
        "false_alarms",
        ours["any_discovery"],
        high=bound,
        source=source,
        basis="theory",
    )
    default = tables["subset_size"].set_index("support_fraction").loc[0.55]
    wavering = default["election_ever_flagged"] - default["election_always_flagged"]
    note = "Edges whose verdict depends on the random starts."
    checks.between(
        "subset_size.stability",
        "subset_size",
        wavering,
        high=2,
        source="regression value",
        basis="own",
        note=note,
    )


def check_election(job: Job) -> None:
    checks, tables = Checks("edgewise"), {name: pd.read_csv(path) for name, path in job.input.items()}
    for check in (
        check_paper_fit,
        check_starts,
        check_text,
        check_maps,
        check_covariates,
        check_robustness,
        check_defaults,
    ):
        check(checks, tables)
    checks.write(job.output["checks"])
