"""The graph of a mixed model, and deviances over their null distribution."""

from collections.abc import Hashable, Mapping
from typing import Any

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from offkilter.core.arrays import Floats, Indices
from offkilter.plots.style import (
    BLACK,
    COLUMN_WIDTH,
    GREY,
    LIGHT_GREY,
    OUTLIER,
    PAGE_WIDTH,
    REGULAR,
    plain,
    styled,
)

__all__ = ["draw_graph", "graph_layout", "plot_mixed", "plot_null"]


@styled
def plot_mixed(graph: nx.Graph, null: Floats, results: pd.DataFrame) -> Figure:
    """The graph beside the observed and simulated deviances."""
    height = float(np.clip(2.6 + len(graph) / 15, 3.2, 6))
    figure, (left, right) = plt.subplots(1, 2, figsize=(PAGE_WIDTH + height - 3.2, height))
    draw_graph(left, graph, size=7.5 if len(graph) <= 20 else 6)
    left.set_title("Interaction graph")
    kinds = [
        Line2D([], [], marker="s", linestyle="", markersize=7, color=BLACK, markerfacecolor=fill, label=name)
        for name, fill in (("Category", BLACK), ("Number", "white"))
    ]
    left.legend(handles=kinds, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2)
    _draw_null(right, null, results[results["tested"]])
    return figure


@styled
def plot_null(null: Floats, critical: float, alpha: float, observed: float | None) -> Figure:
    """A histogram of simulated deviances with the critical region, and one row's deviance."""
    figure, ax = plt.subplots(figsize=(COLUMN_WIDTH + 1, 3.2))
    start, end = null.min(), max(np.quantile(null, 0.999), null.min() + 1)
    width, edge = (end - start) / 50, min(critical, end)
    bins = edge + width * np.arange(np.floor((start - edge) / width) - 1, (null.max() - edge) / width + 2)
    bins, inside = bins[bins < 2 * end - start], null <= critical
    labels = ["Null distribution", f"Flagged at {alpha:g}: beyond {critical:.4g}"]
    for part, colour, name in zip((null[inside], null[~inside]), (LIGHT_GREY, OUTLIER), labels, strict=True):
        ax.hist(
            part, bins.tolist(), weights=np.full(len(part), 1 / len(null) / width), color=colour, label=name
        )
    if observed is not None:
        shown = min(observed, 2 * end - start)
        name = f"This row: {observed:.4g}" + (", beyond the axis" if shown < observed else "")
        ax.axvline(shown, color=BLACK, linestyle=":", label=name)
    ax.set(xlabel="Deviance", ylabel="Density")
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def graph_layout(graph: nx.Graph) -> dict[Hashable, Floats]:
    """Positions in the unit square, with isolated vertices in rows beneath the rest."""
    isolated = list(nx.isolates(graph))
    joined = nx.Graph(graph)
    joined.remove_nodes_from(isolated)
    per_row = max(3, int(np.ceil(1.3 * np.sqrt(len(graph)))))
    n_rows = -(-len(isolated) // per_row)
    band = min(0.5, 0.09 * n_rows + 0.05 * bool(n_rows)) if joined else 1.0
    positions = {}
    for k, name in enumerate(isolated):
        row, column = divmod(k, per_row)
        in_row = min(per_row, len(isolated) - row * per_row)
        x = 0.5 + (column - (in_row - 1) / 2) / (per_row - 1)
        positions[name] = np.array([x, band * (n_rows - row - (1 if joined else 0.5)) / (n_rows + 0.3)])
    if joined:
        points = _spread_out(joined)
        positions |= dict(zip(joined, points * [1, 1 - band] + [0, band], strict=True))
    return positions


def _spread_out(graph: nx.Graph) -> Floats:
    """Kamada and Kawai's layout, after which vertices are pushed off each other and off edges."""
    distances = nx.floyd_warshall_numpy(graph)
    distances[np.isinf(distances)] = distances[np.isfinite(distances)].max() * 0.6 + 1
    lengths = {u: dict(zip(graph, row, strict=True)) for u, row in zip(graph, distances, strict=True)}
    points = np.array(list(nx.kamada_kawai_layout(graph, dist=lengths).values()))
    points += 1e-3 * np.sin(np.outer(np.arange(len(points)), [2, 3]))  # Breaks exact alignments.
    extent = np.ptp(points, axis=0)
    points = 0.5 + (points - points.min(axis=0) - extent / 2) / np.maximum(extent, extent.max() / 2)
    room = min(0.2, 0.72 / np.sqrt(len(graph)))
    ends = np.argwhere(np.triu(nx.to_numpy_array(graph, weight=None)))
    for _ in range(80):
        step = _push(points[:, None] - points, room)
        if len(ends) * len(points) < 20_000:
            step += _push(_offsets_from_edges(points, ends), room / 4)
        points = np.clip(points + 0.3 * step, 0, 1)
    return points


def _push(offsets: Floats, room: float) -> Floats:
    """For each vertex, the sum of the moves that would put it ``room`` away from each obstacle."""
    lengths = np.maximum(np.linalg.norm(offsets, axis=2, keepdims=True), 1e-9)
    return np.sum(offsets / lengths * np.maximum(room - lengths, 0), axis=1)


def _offsets_from_edges(points: Floats, ends: Indices) -> Floats:
    """From the nearest point of each edge to each vertex; zero for the edge's own ends."""
    start, along = points[ends[:, 0]], points[ends[:, 1]] - points[ends[:, 0]]
    relative = points[:, None] - start
    share = np.sum(relative * along, axis=2) / np.maximum(np.sum(along**2, axis=1), 1e-18)
    return relative - np.clip(share, 0, 1)[..., None] * along


def draw_graph(
    ax: Axes,
    graph: nx.Graph,
    positions: Mapping[Hashable, Floats] | None = None,
    size: float = 7.5,
    fills: Mapping[Hashable, str] | None = None,
) -> None:
    """Draw vertices marked ``discrete`` dark and the others white, unless ``fills`` gives a colour."""
    positions = graph_layout(graph) if positions is None else positions
    segments = [np.array([positions[u], positions[v]]) for u, v in graph.edges]
    ax.add_collection(LineCollection(segments, colors=GREY, linewidths=0.7, zorder=1))
    names = {name: plain(name, 16) for name in graph}
    short = max(map(len, names.values())) <= 2
    for name, discrete in graph.nodes(data="discrete"):
        fill = (fills or {}).get(name, BLACK if discrete else "white")
        x, y = positions[name]
        colour = "white" if fill == BLACK else BLACK
        text = ax.text(x, y, names[name], size=size, color=colour, ha="center", va="center_baseline")
        if short:
            ax.plot(x, y, "o", color=fill, markersize=1.8 * size, markeredgecolor=BLACK, markeredgewidth=0.7)
        else:
            text.set_bbox({"boxstyle": "round", "facecolor": fill, "edgecolor": BLACK, "linewidth": 0.7})
    margin = 0.06 if short else 0.14
    ax.set(xlim=(-margin, 1 + margin), ylim=(-0.07, 1.07))
    ax.set_axis_off()


def _draw_null(ax: Axes, null: Floats, results: pd.DataFrame) -> None:
    """Histograms on a common scale; deviances far beyond the null are gathered at the right edge."""
    deviance, flagged = results["statistic"].to_numpy(), results["outlier"].to_numpy()
    start = min(null.min(), deviance.min())
    reach = start + 2 * max(np.quantile(null, 0.999) - start, 1)
    end = max(min(deviance.max(), reach), np.quantile(null, 0.999), start + 1)
    bins = np.linspace(start, end, 41).tolist()
    weights = np.full(len(null), len(deviance) / len(null))
    ax.hist(null, bins, weights=weights, color=LIGHT_GREY, label="Expected under the model")
    ax.hist(np.minimum(deviance, end), bins, histtype="step", color=REGULAR, label="Observed")
    if flagged.any():
        marks = np.minimum(deviance[flagged], end)
        style: dict[str, Any] = {"color": OUTLIER, "transform": ax.get_xaxis_transform(), "markersize": 9}
        ax.plot(marks, np.full(len(marks), 0.03), "|", label=f"Flagged ({len(marks):,})", **style)
    beyond = int(np.sum(deviance > end))
    ax.set_xlabel(f"Deviance ({beyond:,} beyond the axis, drawn at its end)" if beyond else "Deviance")
    ax.set(ylabel="Rows", title="Deviances and their null distribution")
    ax.margins(y=0.25)
    ax.legend(loc="upper right")
