"""The lines of a fit's summary."""

import numpy as np
import pandas as pd

from offkilter.core.results import describe_flags
from offkilter.core.wording import labels, name_of
from offkilter.edgewise.explanation import diagnosis
from offkilter.edgewise.explanation.attribution import Attribution

#: How many nodes the summary names: about what fits on a line or two.
MOST_SUSPECTS = 5


def facts(found: Attribution, node_results: pd.DataFrame, n_solutions: int, alpha: float) -> dict[str, str]:
    """The lines of the summary."""
    scoring, model, results = found.scoring, found.model, found.results
    graph, resistances, responses = scoring.network.graph, scoring.resistances, scoring.design.responses
    lines = {
        "graph": f"{graph.n_nodes:,} nodes, {graph.n_edges:,} edges, "
        f"{graph.n_nodes - graph.rank:,} component(s)",
        "variables": f"{len(responses.columns)} response(s), "
        f"{len(scoring.design.covariates.columns)} covariate(s)",
        "outlying edges": describe_flags(results, alpha),
        "outlying nodes": describe_flags(node_results, alpha),
        "p-values": "chi-square" if np.isinf(model.dof) else "finite-sample",
    }
    if len(suspects := found.suspects()[:MOST_SUSPECTS]):
        lines["look first at"] = ", ".join(
            f"{name_of(node.Index)} ({node.outlying_edges} of {node.tested_edges} edges, "
            f"{name_of(node.column)} {node.direction})"
            for node in suspects.itertuples()
        )
    if responses.transform is not None:
        lines["transformed"] = labels(responses.columns[responses.transform.columns]) or "nothing"
    if n_solutions > 1:
        firm = (results["outlier"] & (results["agreement"] == 1)).sum()
        lines["stability"] = f"{firm:,} edges are flagged by all {n_solutions} solutions compared"
    if resistances.method == "sketch":
        lines["resistances"] = f"sketched, relative standard error {resistances.edge_error:.1%}"
    if model.normals.size:
        lines["exact fit"] = diagnosis.describe_exact_fit(scoring, model)
    return lines
