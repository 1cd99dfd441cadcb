"""What the text of Section 12 says of the cover type data and its graphs, against the authors' own files."""

from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import stats

from offkilter.mixed import score_graph
from studies.common.checks import Checks
from studies.mixed import printed
from studies.mixed.covertype import CLASS, CLASSES, ISOLATED, read_graph

PAPER: dict[str, Any] = {"source": "paper, Section 12", "basis": "paper"}
SLIP: dict[str, Any] = PAPER | {"explained": "Three slips in the description of the data"}


def check_description(checks: Checks, rows: pd.DataFrame, folder: Path) -> None:
    _check_sample(checks, rows)
    graph = read_graph(folder)
    unreached = set(graph) - nx.node_connected_component(graph, CLASS)
    note = "The variables with no path to the class."
    checks.equal("figure_2.linked_to_class", "figure_2", set(ISOLATED), unreached, note=note, **PAPER)
    gain = score_graph(rows, [], empty_cell_weight=1) - score_graph(rows, graph, empty_cell_weight=1)
    note = "The BIC of independent variables less that of G. Beyond 10 is very strong evidence."
    checks.between("figure_2.not_independent", "figure_2", gain, low=10, note=note, **PAPER)
    edges = pd.Series({cover: read_graph(folder, cover).number_of_edges() for cover in CLASSES})
    ranks = edges.rank(method="min")
    note = f"Its rank among the 7 graphs, from the fewest edges. They have {', '.join(map(str, edges))}."
    checks.between("figure_2.complex_g1", "figure_2", ranks[1], low=5, note=note, **PAPER)
    note = f"The graphs with fewer edges than G7's {edges[7]}. The paper calls G7 the simplest."
    checks.equal(
        "figure_2.simplest_g7", "figure_2", {4}, set(edges.index[edges < edges[7]]), note=note, **SLIP
    )


def _check_sample(checks: Checks, rows: pd.DataFrame) -> None:
    sizes = rows[CLASS].value_counts().loc[CLASSES].to_numpy()
    shares, usual = 100 * sizes / sizes.sum(), np.not_equal(CLASSES, 4)
    wanted = np.array(printed.CLASS_PERCENTAGES)
    checks.close("sample.class_shares", "figure_2", wanted[usual], shares[usual], 0.5, **PAPER)
    note = (
        f"Per cent; printed as {wanted[~usual].item()}, so that the printed shares add up to {wanted.sum()}."
    )
    checks.between("sample.class_4_share", "figure_2", shares[~usual].item(), high=0.5, note=note, **SLIP)
    full = np.array(printed.UCI_CLASS_SIZES)
    pvalue = stats.chisquare(sizes, full / full.sum() * sizes.sum()).pvalue
    note = "The p-value of a chi-square test of the sample's class sizes against those of the full data."
    checks.between("sample.preserves_classes", "figure_2", pvalue, low=0.01, note=note, **PAPER)
    codes = rows.drop(columns=CLASS).select_dtypes("category")
    n_binary = int((codes.nunique() <= 2).sum())
    checks.equal("sample.binary_variables", "figure_2", printed.BINARY_VARIABLES, n_binary, **PAPER)
    note = f"The text says {printed.VARIABLES}."
    checks.equal("sample.variables", "figure_2", printed.VARIABLES + 1, rows.shape[1] - 1, note=note, **SLIP)
