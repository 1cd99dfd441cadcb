"""What speaks against the model: misplaced rows, ties, skewness, exact fits and borders between groups."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from offkilter.columns import screen
from offkilter.core import doubts
from offkilter.core.arrays import Floats, Indices
from offkilter.core.containers import checked_frame, has_row_labels
from offkilter.core.errors import DataWarning, ExactFitWarning, warn, warn_with
from offkilter.core.matching import is_numbering, match
from offkilter.core.wording import Notice, argument, call, label, labels, name_of, notice, spelled, text
from offkilter.edgewise.composition import Coordinates
from offkilter.edgewise.design import Network
from offkilter.edgewise.estimation.regression import ON_PLANE, PAPER_LEVEL, EdgeRegression
from offkilter.edgewise.scoring import Scoring
from offkilter.robust.transform import YeoJohnson

#: A column is tied if it is unchanged over this share of the edges, as a five-point scale is.
TIED_EDGES = 0.25
#: Ties are worth a warning once twice as many edges are rejected as should be.
HARMFUL_EXCESS = 2
#: Spread grows with level if their rank correlation passes this, and this many standard errors.
SPREAD_TREND, TREND_ERRORS = 0.2, 3.0
#: Shapes are judged on about this many evenly spaced edges, which fixes a correlation to a hundredth.
SAMPLE = 20_000
#: Missing values raise a doubt once this share of the edges is untested, as with one node in eight.
UNTESTED_EDGES = 0.25
#: Neighbours are unalike if their correlation is below this share of the model's. That is judged only where
#: the model's is this many standard errors of a correlation, which a small or dense graph falls short of.
UNALIKE_SHARE, ALIKE_ERRORS = 0.25, 6.0
#: From this many distinct values, rows are sorted by chance less than once in a million times.
FEWEST_SORTED = 10
NODES = ("node", "nodes", "column")


def spread_trend(network: Network, values: Floats) -> Floats:
    """By column, the size of the rank correlation between an edge's level and its absolute difference.

    Skewness shows here. The node values alone cannot tell it, since a clean signal wanders.
    """
    graph, edges = network.graph, _sampled_edges(network)
    first, second = values[graph.source[edges]] / 2, values[graph.target[edges]] / 2
    return np.abs(_rank_correlations(np.abs(first - second), first + second))


def _sampled_edges(network: Network) -> Indices:
    edges = np.flatnonzero(network.tested)
    return edges[:: max(1, len(edges) // SAMPLE)]


def _rank_correlations(first: Floats, second: Floats) -> Floats:
    """Spearman's correlation of each column with its counterpart; zero for a constant one."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(pd.DataFrame(first).rank().corrwith(pd.DataFrame(second).rank()).fillna(0))


def with_transform(responses: Coordinates, network: Network) -> Coordinates:
    """Add a Yeo-Johnson transform of each plain column whose `spread_trend` it lowers by a standard error."""
    table = network.responses
    if network.tested.sum() < 2:
        return responses
    transform = YeoJohnson.fit(np.where(responses.plain, table.values, np.nan))
    before = spread_trend(network, table.spread(table.values))
    after = spread_trend(network, table.spread(transform.forward(table.values)))
    helps = (before - after)[transform.columns] > network.complete.sum() ** -0.5
    kept = {name: part[helps] for name, part in vars(transform).items()}
    return replace(responses, transform=YeoJohnson(**kept))


def ties(scoring: Scoring, harmful: bool = True) -> list[Notice]:
    """Repeated rows, or columns tied at the nodes or across the edges. Unless ``harmful``, only copies."""
    network, table, used = scoring.network, scoring.network.responses, scoring.design.responses.used
    flagged = None if harmful else np.zeros(len(table.values), dtype=bool)
    remedy = text("For no data, leave the cells empty and pass ", argument("missing", "drop"), ".")
    values, nodes, columns = table.values[:, used], table.index[table.complete], table.columns[used]
    found = screen.find_ties(values, nodes, columns, flagged=flagged, words=NODES, remedy=remedy)
    if found or not harmful:
        return found
    unchanged = (network.differences(scoring.features[1]) == 0).mean(axis=0)
    tied = (unchanged >= TIED_EDGES) & used
    if not tied.any():
        return []
    problem = (
        f"Column {labels(map(name_of, table.columns[tied]))} is tied across as many as "
        f"{unchanged[tied].max():.0%} of the edges, so any change in it looks large."
    )
    remedy = text("Leave it out, or make it one of the ", argument("covariates"), ".")
    return [notice(problem, remedy, argument="X", place={"column": table.columns[tied][0]})]


def _neighbour_correlation(scoring: Scoring, values: Floats) -> tuple[float, float]:
    """The largest rank correlation across the edges of any column of ``values``, and the model's own."""
    graph, resistances, edges = scoring.network.graph, scoring.resistances, _sampled_edges(scoring.network)
    source, target = graph.source[edges], graph.target[edges]
    found = _rank_correlations(values[np.r_[source, target]], values[np.r_[target, source]]).max(initial=-1)
    expected = 1 - resistances.edge[edges] / (resistances.node[source] + resistances.node[target])
    return found, np.median(expected)


def sorted_rows(scoring: Scoring) -> list[Notice]:
    """A sorted response in rows that are matched by position, unless the others show that they do match.

    A named index holds ids, and a graph with positions was probably made from these rows. Along a path, as
    in a time series, a response may well rise from each node to the next.
    """
    graph, table = scoring.network.graph, scoring.network.responses
    by_position = is_numbering(table.index) and table.index.name is None and graph.positions is None
    if not by_position or (np.abs(graph.source - graph.target) == 1).all():
        return []
    later, earlier = table.values[1:], table.values[:-1]
    rises, falls = (later > earlier).sum(axis=0), (later < earlier).sum(axis=0)
    ordered = (np.minimum(rises, falls) == 0) & (rises + falls + 1 >= FEWEST_SORTED)
    if not ordered.any():
        return []
    ranks = pd.DataFrame(table.values).rank().to_numpy() - (len(table.values) + 1) / 2
    key, others = ranks[:, ordered], ranks[:, ~ordered]
    unexplained = table.spread(others - key @ np.linalg.lstsq(key, others)[0])
    found, expected = _neighbour_correlation(scoring, unexplained)
    if found >= UNALIKE_SHARE * expected:
        return []
    column = table.columns[ordered][0]
    problem = f"The rows are sorted by column {label(column)}, and are matched to the graph by position."
    remedy = "If the graph dates from before the sorting, label the rows with their node ids."
    return [notice(problem, remedy, argument="X", place={"column": column})]


def unalike_neighbours(scoring: Scoring, model: EdgeRegression) -> list[Notice]:
    """Residuals that are hardly more alike across an edge than between any two nodes, in every column."""
    found, expected = _neighbour_correlation(scoring, scoring.residuals(model).to_numpy())
    if expected < ALIKE_ERRORS / np.sqrt(len(scoring.edges.rows)) or found >= UNALIKE_SHARE * expected:
        return []
    problem = (
        f"Neighbours are hardly more alike than other nodes: their residuals correlate at {found:.2f} "
        f"at most, where the model gives about {expected:.2f}."
    )
    remedy = text(
        "Check that the rows match the graph's nodes. If they do, ", call("MCD"), " suits them better."
    )
    return [notice(problem, remedy, argument="graph")]


def skewness(scoring: Scoring, remedy: str) -> list[Notice]:
    """Plain columns that are skewed, and whose differences grow with their level."""
    network, values = scoring.network, scoring.features[1]
    least = max(SPREAD_TREND, TREND_ERRORS / np.sqrt(network.complete.sum()))
    growing = scoring.design.responses.plain & (spread_trend(network, values) > least)
    frame = pd.DataFrame(values, columns=network.responses.columns)
    return doubts.skewed_columns(frame.loc[:, growing], remedy)


def all_doubts(scoring: Scoring, model: EdgeRegression, results: pd.DataFrame, alpha: float) -> list[Notice]:
    """Doubts about single columns, then about the whole."""
    network, transformed = scoring.network, scoring.design.responses.transform is not None
    skewed = skewness(scoring, "Leave such columns out." if transformed else doubts.TRY_TRANSFORM)
    found = ties(scoring) + skewed + (sorted_rows(scoring) or unalike_neighbours(scoring, model))
    if (share := 1 - results["tested"].mean()) > UNTESTED_EDGES:
        problem = f"{share:.0%} of the edges are untested, because {(~network.complete).sum():,} nodes have "
        remedy = "Leave out the columns with the most of them."
        found.append(notice(problem + "missing values.", remedy, argument="missing"))
    untried = not transformed and scoring.design.responses.plain.any()
    first = text(argument("transform", "auto"), ", ") if untried else ""
    fewer = text(", or a shorter list of ", spelled("columns", argument("columns")), ".")
    return found + doubts.many_flags(results, alpha, text("Try ", first, argument("covariates"), fewer))


def warn_of_fit(scoring: Scoring, model: EdgeRegression, results: pd.DataFrame) -> None:
    """Warn of sorted rows, and of an exact fit or else of ties and repeated rows."""
    found = sorted_rows(scoring)
    if model.normals.size:
        problem = f"Exact fit: {describe_exact_fit(scoring, model)}. The other edges are flagged."
        remedy = "Leave out any column that is coarse, or computed from the others."
        place = {"column": exact_columns(scoring, model)[0]}
        warn(ExactFitWarning(problem, remedy, argument="X", place=place))
    else:
        rejected = (results["pvalue"] <= PAPER_LEVEL).sum() / results["tested"].sum()
        found += ties(scoring, harmful=rejected > HARMFUL_EXCESS * PAPER_LEVEL)
    for said in found:
        warn_with(DataWarning, said)


def exact_columns(scoring: Scoring, model: EdgeRegression) -> pd.Index:
    """The columns in the equations of an exact fit."""
    responses = scoring.design.responses
    return responses.columns[np.abs(responses.basis @ model.normals).max(axis=1) > ON_PLANE]


def describe_exact_fit(scoring: Scoring, model: EdgeRegression) -> str:
    """It counts the edges that meet every equation, which are those with a finite statistic."""
    on_plane, n_equations = ~model.off_plane(scoring.edges.rows), model.normals.shape[1]
    planes = "a hyperplane" if n_equations == 1 else f"{n_equations} hyperplanes at once"
    return (
        f"{on_plane.sum():,} of {len(on_plane):,} edge differences lie on {planes} in column "
        f"{labels(exact_columns(scoring, model))}"
    )


def separating_borders(network: Network, results: pd.DataFrame, unused: Any) -> list[Notice]:
    """An unused column of the nodes whose changes mark the flagged edges."""
    graph, frame, borders = network.graph, checked_frame(unused, "unused"), {}
    rows = match(frame.index, graph.nodes, "unused", "row", labelled=has_row_labels(unused))
    for name, column in frame.iloc[rows].items():
        codes = pd.factorize(column.to_numpy(), use_na_sentinel=False)[0]
        same = codes[graph.source] == codes[graph.target]
        borders[name] = np.where(same, "alike", "different at the two ends")
    return [
        notice(
            said.problem, text("Try ", argument("covariates", [said.place["column"]]), "."), place=said.place
        )
        for said in doubts.separating_category(results, pd.DataFrame(borders))
    ]
