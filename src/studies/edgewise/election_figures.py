"""Figures 4 to 8: the election on maps."""

from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any

import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from scipy.special import chdtri

from offkilter.edgewise import EdgewiseMCD
from offkilter.plots import style
from studies.common.job import Job
from studies.common.outputs import save_figure
from studies.edgewise.election import NAMED_EDGES, PAPER_START, PARTIES, Election, edge_position, place_name

Drawn = tuple[Figure, pd.DataFrame]

#: The departments at the heart of each region of Figure 7, and where their names go.
REGIONS = {
    "Massif Central": {"LOT": (0, 0), "CORREZE": (0, 0), "CANTAL": (0, 0)},
    "Pyrenees": {"ARIEGE": (0, 0), "PYRENEES-ORIENTALES": (0, 0)},
    "Paris region": {"SEINE-SAINT-DENIS": (22, 32), "HAUTS-DE-SEINE": (-28, -40)},
}
INSET = {
    "SEINE-SAINT-DENIS": (42, 12),
    "HAUTS-DE-SEINE": (-22, -34),
    "VAL-DE-MARNE": (16, -42),
    "VAL-D'OISE": (-20, 8),
    "YVELINES": (-10, -6),
    "SEINE-ET-MARNE": (6, -8),
}
#: The other departments that the paper's text names, and where their names go on the whole map.
SOUTH = {
    "LOT": (-8, -24),
    "CORREZE": (-42, 8),
    "CANTAL": (26, -16),
    "ARIEGE": (-24, -18),
    "PYRENEES-ORIENTALES": (44, -12),
}
STRENGTH = LinearSegmentedColormap.from_list("strength", [style.ORANGE, style.VERMILION, "#2B0C00"])
HALO = [patheffects.withStroke(linewidth=1.8, foreground="white")]


class Map:
    """Outlines thinned to what a page can show, and the point of each department."""

    def __init__(self, election: Election) -> None:
        self.election, self.graph = election, election.graph
        self.shapes: gpd.GeoSeries = election.departments.geometry
        pieces = self.shapes.simplify(np.ptp(self.shapes.total_bounds[::2]) / 2500).explode()
        # Largest first, so that an enclave is painted over the department around it.
        self.pieces = pieces.iloc[np.argsort(-pieces.area.to_numpy(), kind="stable")]
        self.points = pd.DataFrame(self.graph.positions, self.graph.nodes, ["x", "y"])
        points = self.points.to_numpy()
        self.segments = np.stack([points[self.graph.source], points[self.graph.target]], axis=1)

    def draw(self, ax: Axes, values: pd.Series | None = None, scale: ScalarMappable | None = None) -> None:
        """All departments in grey, or those that have ``values`` in colour."""
        pieces = self.pieces
        colours: Any = "#F2F2F2"
        if values is not None and scale is not None:
            pieces = pieces[pieces.index.isin(values.index)]
            colours = scale.to_rgba(values[pieces.index].to_numpy())
        rings = [np.asarray(piece.exterior.coords) for piece in pieces]
        ax.add_collection(PolyCollection(rings, facecolors=colours, edgecolors="#9A9A9A", linewidths=0.35))
        ax.margins(0.02)
        ax.autoscale_view()
        ax.set(aspect="equal")
        ax.set_axis_off()

    def with_neighbours(self, names: Iterable[str]) -> pd.Index:
        chosen = self.graph.nodes.isin(list(names))
        return self.graph.nodes[chosen | (self.graph.adjacency @ chosen > 0)]

    def name(self, ax: Axes, offsets: Mapping[str, tuple[int, int]]) -> None:
        """Name departments at offsets in points, with a line to any that is far."""
        for name, offset in offsets.items():
            far = np.hypot(*offset) > 20
            line = {"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 0} if far else None
            text = place_name(name)
            text = text.replace("-", "-\n", 1) if len(text) > 15 and not far else text
            look: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 6.5, "path_effects": HALO}
            point = tuple(self.points.loc[name])
            ax.annotate(text, point, offset, textcoords="offset points", arrowprops=line, zorder=6, **look)


def figure_4(france: Map, fit: EdgewiseMCD) -> Drawn:
    figure, ax = plt.subplots(figsize=(5.2, 5))
    france.draw(ax)
    ax.add_collection(LineCollection(list(france.segments), colors=style.BLUE, linewidths=0.8))
    ax.plot(*france.points.to_numpy().T, "o", color=style.BLACK, markersize=3)
    return figure, france.graph.edge_table()


def _distances(fit: EdgewiseMCD) -> pd.DataFrame:
    edges = fit.results_[["source", "target", "statistic", "outlier"]]
    return edges.assign(distance=np.sqrt(edges["statistic"]))


def figure_5(france: Map, fit: EdgewiseMCD) -> Drawn:
    figure, ax = plt.subplots(figsize=(style.PAGE_WIDTH, 3.8))
    edges = _distances(fit)
    for flagged, colour, marker in ((False, style.REGULAR, "o"), (True, style.OUTLIER, "D")):
        chosen = edges[edges["outlier"] == flagged]
        ax.plot(chosen.index + 1, chosen["distance"], marker, color=colour, markersize=3.5, mew=0)
    for level, dashes in ((0.975, "-"), (0.995, "--")):
        ax.axhline(
            np.sqrt(chdtri(2, 1 - level)), color=style.GREY, lw=0.8, ls=dashes, label=f"{level} quantile"
        )
    ax.set(xlabel="Edge", ylabel="Edgewise distance", ylim=(0, 1.08 * edges["distance"].max()))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    top = edges.nlargest(7, "distance")
    for index, edge in top.iterrows():
        text = f"{place_name(edge['source'])} / {place_name(edge['target'])}"
        side = -1 if _crowded_on_right(top, index) else 1
        look: dict[str, Any] = {"fontsize": 6.5, "va": "center", "ha": "left" if side > 0 else "right"}
        ax.annotate(text, (index + 1, edge["distance"]), (4 * side, 0), textcoords="offset points", **look)
    for ends in NAMED_EDGES:
        if (index := edge_position(edges, ends)) not in top.index:
            line = {"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 1, "shrinkB": 3}
            text, point = " / ".join(map(place_name, ends)), (index + 1, edges["distance"][index])
            look = {"fontsize": 6.5, "ha": "center", "textcoords": "offset points", "arrowprops": line}
            ax.annotate(text, point, (0, 40), **look)
    return figure, edges.rename_axis("edge").reset_index().assign(edge=edges.index + 1)


def _crowded_on_right(top: pd.DataFrame, index: Any) -> bool:
    level = (top["distance"] - top.loc[index, "distance"]).abs() < 0.03 * top["distance"].max()
    return bool((level & (top.index > index) & (top.index < index + 75)).any())


def figure_6(france: Map, fit: EdgewiseMCD) -> Drawn:
    figure, (whole, inset) = plt.subplots(1, 2, figsize=(style.PAGE_WIDTH, 4.7), width_ratios=(1.7, 1))
    edges = _distances(fit).query("outlier").sort_values("distance")
    norm = Normalize(np.sqrt(chdtri(2, fit.alpha)), np.sqrt(fit.results_["statistic"].max()))
    for ax, width in ((whole, 1.8), (inset, 2.4)):
        france.draw(ax)
        colours = STRENGTH(norm(edges["distance"].to_numpy()))
        segments = list(france.segments[edges.index])
        ax.add_collection(LineCollection(segments, colors=colours, linewidths=width, capstyle="round"))
    west, south, east, north = france.shapes.loc[list(INSET)].total_bounds
    whole.add_patch(Rectangle((west, south), east - west, north - south, fill=False, linewidth=0.7))
    inset.add_patch(Rectangle((west, south), east - west, north - south, fill=False, lw=0.7, clip_on=False))
    inset.set(xlim=(west, east), ylim=(south, north), title="Around Paris, which has no data")
    france.name(inset, INSET)
    france.name(whole, SOUTH)
    bar = ScalarMappable(norm, STRENGTH)
    figure.colorbar(
        bar, ax=[whole, inset], location="bottom", shrink=0.4, aspect=30, label="Edgewise distance"
    )
    return figure, edges.drop(columns="outlier")[::-1]


def figure_7(france: Map, fit: EdgewiseMCD) -> Drawn:
    figure, axes = plt.subplots(3, 3, figsize=(style.PAGE_WIDTH, 7), height_ratios=(1.15, 0.85, 1))
    logs = np.log(pd.DataFrame(france.election.departments[PARTIES]))
    ratios = pd.DataFrame({f"log({a} / {b})": logs[a] - logs[b] for a, b in combinations(PARTIES, 2)})
    shown = {region: ratios.loc[france.with_neighbours(heart)] for region, heart in REGIONS.items()}
    numbers = pd.concat(shown, names=["region"])
    limit = numbers.abs().to_numpy().max()
    bar = ScalarMappable(Normalize(-limit, limit), "RdBu")
    for row, (region, values) in zip(axes, shown.items(), strict=True):
        for ax, ratio in zip(row, ratios, strict=True):
            france.draw(ax, values[ratio], bar)
            france.name(ax, REGIONS[region])
            ax.set_title(f"{region}: {ratio}", fontsize=8)
    figure.colorbar(
        bar, ax=axes, location="bottom", shrink=0.4, aspect=30, pad=0.02, label="Log-ratio of votes"
    )
    return figure, numbers.reset_index()


def figure_8(france: Map, fit: EdgewiseMCD) -> Drawn:
    figure, axes = plt.subplots(3, 2, figsize=(style.PAGE_WIDTH, 7.6), width_ratios=(1, 1.35))
    residuals = fit.standardised_residuals()
    residuals /= residuals.abs().to_numpy().max()
    bar, order = ScalarMappable(Normalize(-1, 1), "RdBu"), np.arange(1, len(residuals) + 1)
    for (left, right), party in zip(axes, PARTIES, strict=True):
        france.draw(left, residuals[party], bar)
        left.set_title(party.capitalize())
        right.axhline(0, color=style.GREY, linewidth=0.6)
        colours = bar.to_rgba(residuals[party].to_numpy())
        right.scatter(order, residuals[party], 14, colours, edgecolors=style.BLACK, linewidths=0.4)
        right.set(ylim=(-1.12, 1.12), ylabel="Scaled residual")
    axes[-1, 1].set_xlabel("Department")
    figure.colorbar(bar, ax=axes[:, 0], location="bottom", shrink=0.8, pad=0.01, label="Scaled residual")
    for right, party in zip(axes[:, 1], PARTIES, strict=True):
        top = np.argsort(-residuals[party].abs().to_numpy())[:2]
        names = [place_name(name) for name in residuals.index[top]]
        style.label_points(right, order[top], residuals[party].iloc[top], names)
    return figure, residuals.reset_index()


FIGURES = (figure_4, figure_5, figure_6, figure_7, figure_8)


@style.styled
def draw_figures(job: Job) -> None:
    election = Election.of(job)
    france, fit = Map(election), election.fit(starts=[PAPER_START])
    for draw in FIGURES:
        save_figure(job, *draw(france, fit), prefix=f"{draw.__name__}_")
