"""A network or map, shaded by value, with its outlying edges, and the distance of every edge."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.figure import Figure

from offkilter.core.arrays import Floats, Indices
from offkilter.plots import style
from offkilter.plots.edgewise_layout import Drawable, layout

#: The most regular edges, outlying edges, polygons and names that are drawn: more would hide each other.
MOST_REGULAR, MOST_OUTLYING, MOST_POLYGONS, MOST_NAMED = 12_000, 400, 5000, 6
#: From this many marks on, they are small, and pixels in a vector file.
MANY_MARKS = 5000
#: In inches: the figure's width, the least and greatest height of the map, and that of the index plot.
WIDTH, MAP_HEIGHTS, INDEX_HEIGHT = 9.2, (3.0, 7.0), 2.3
#: Shades span these quantiles of the values, so that one extreme value does not flatten the rest.
SHADED_RANGE = (0.02, 0.98)
#: A key can be drawn only for a range that does not overflow.
LARGEST_SHADED = 1e305
#: Where the two colour keys go, in fractions of the map.
KEYS = ((0.05, -0.05, 0.4, 0.025), (0.55, -0.05, 0.4, 0.025))
#: Distances beyond this get a logarithmic axis, or the regular edges would be a line.
FAR = 30
STRENGTH = LinearSegmentedColormap.from_list("strength", [style.ORANGE, style.VERMILION, "#4A1500"])
#: Cool and light enough for the warm edges to show on any of it.
SHADES = LinearSegmentedColormap.from_list("shades", ["#F7FBFF", "#A9D3EE", style.BLUE])
HALO = [patheffects.withStroke(linewidth=2.5, foreground="white")]


@style.styled
def plot_edgewise(
    graph: Drawable,
    results: pd.DataFrame,
    *,
    values: pd.Series | None = None,
    named: Sequence[Any] | pd.Index | None = None,
) -> Figure:
    """The graph, shaded by the ``values`` of its nodes, above the index plot of edge distances.

    The first of the nodes ``named`` get their names; by default, the ends of the strongest edges do.
    """
    positions, distance = layout(graph), _distances(results)
    width, height = np.nanmax(positions, axis=0) - np.nanmin(positions, axis=0)
    heights = float(np.clip(WIDTH * height / width if width else np.inf, *MAP_HEIGHTS)), INDEX_HEIGHT
    figure, (upper, lower) = plt.subplots(2, figsize=(WIDTH, sum(heights) + 1), height_ratios=heights)
    flagged = np.flatnonzero(results["outlier"])
    flagged = flagged[np.argsort(-distance[flagged], kind="stable")]
    drawn = _legible(graph, positions, flagged)
    _draw_nodes(upper, graph, positions, values)
    if len(drawn):
        _draw_flags(upper, graph, positions, drawn[::-1], distance[drawn[::-1]])
    title = f"{len(flagged):,} of {int(results['tested'].sum()):,} edges are outlying"
    upper.set_title(title + (f"; the top {len(drawn)} are drawn" if len(drawn) < len(flagged) else ""))
    _draw_distances(lower, results, distance)

    top = flagged[:MOST_NAMED]
    ends = pd.unique(np.column_stack([graph.source[top], graph.target[top]]).ravel())
    ends = (ends if named is None else graph.nodes.get_indexer(named))[:MOST_NAMED]
    style.label_points(upper, positions[ends, 0], positions[ends, 1], list(graph.nodes[ends]), size=9)
    for text in upper.texts:
        text.set(zorder=5, path_effects=HALO)
    pairs = results.iloc[top][["source", "target"]].itertuples(index=False)
    names = [" \N{EN DASH} ".join(style.plain(end, 12).replace(r"\$", "$") for end in pair) for pair in pairs]
    style.label_points(lower, top, distance[top], names)
    return figure


def _legible(graph: Drawable, positions: Floats, flagged: np.ndarray) -> np.ndarray:
    """The first of the flagged edges, stopping before they would cross the picture twenty times over."""
    lengths = np.linalg.norm(positions[graph.source[flagged]] - positions[graph.target[flagged]], axis=1)
    width = np.max(np.nanmax(positions, axis=0) - np.nanmin(positions, axis=0))
    return flagged[np.cumsum(lengths) <= 20 * width][:MOST_OUTLYING]


def _distances(results: pd.DataFrame) -> Floats:
    """Roots of the statistics, with infinite ones just above the rest."""
    distance = np.sqrt(results["statistic"].to_numpy())
    return np.where(np.isinf(distance), 1.2 * distance[np.isfinite(distance)].max(initial=1), distance)


def _mark_size(graph: Drawable) -> float:
    return float(np.clip(14 / np.sqrt(len(graph.nodes)), 0.25, 1))


def _shades(ax: Axes, values: pd.Series) -> Floats:
    """The colour of each node, grey where it has no value, and a key to them."""
    low, high = np.nanquantile(values, SHADED_RANGE, method="nearest")
    if not high > low:
        low, high = values.min(), values.max()
    low, high = np.clip([low, high], -LARGEST_SHADED, LARGEST_SHADED)
    shades = ScalarMappable(Normalize(low, high), SHADES.with_extremes(bad=style.LIGHT_GREY))
    beyond = ("neither", "min", "max", "both")[int(values.min() < low) + 2 * int(values.max() > high)]
    ax.figure.colorbar(
        shades,
        cax=ax.inset_axes(KEYS[0]),
        orientation="horizontal",
        extend=beyond,
        label=style.plain(values.name),
    )
    return np.asarray(shades.to_rgba(values.clip(low, high).to_numpy()))


def _draw_nodes(ax: Axes, graph: Drawable, positions: Floats, values: pd.Series | None) -> None:
    size, shapes = _mark_size(graph), graph.geometry
    colours = np.tile(SHADES(0.0), (len(positions), 1)) if values is None else _shades(ax, values)
    if shapes is not None and len(shapes) <= MOST_POLYGONS:
        shapes.plot(
            ax=ax,
            color=colours[graph.nodes.get_indexer(shapes.index)],
            edgecolor=style.GREY,
            linewidth=0.4 * size,
        )
    else:
        if len(graph.source) <= MOST_REGULAR:
            segments = np.stack([positions[graph.source], positions[graph.target]], axis=1)
            ax.add_collection(LineCollection(list(segments), colors="#C4C4C4", linewidths=0.7 * size))
        many = len(positions) > MANY_MARKS
        look: dict[str, Any] = {
            "edgecolors": style.GREY,
            "linewidths": 0 if many else 0.5 * size,
            "rasterized": many,
        }
        ax.scatter(
            positions[:, 0], positions[:, 1], s=60 * size**2, c=colours, zorder=2 if many else 4, **look
        )
        ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.03)
    ax.set_axis_off()


def _draw_flags(ax: Axes, graph: Drawable, positions: Floats, edges: Indices, distance: Floats) -> None:
    """Edges in rising order of ``distance``, so that the strongest lie on top."""
    segments = np.stack([positions[graph.source[edges]], positions[graph.target[edges]]], axis=1)
    norm = (LogNorm if distance[-1] > FAR * distance[0] else Normalize)(
        distance[0], max(distance[-1], 1.01 * distance[0])
    )
    width = 0.8 + 1.6 * _mark_size(graph)
    lines = LineCollection(list(segments), cmap=STRENGTH, norm=norm, array=distance, zorder=3)
    outline = patheffects.withStroke(linewidth=width + 1.2, foreground="white")
    lines.set(linewidth=width, capstyle="round", path_effects=[outline])
    ax.add_collection(lines)
    ax.figure.colorbar(
        lines, cax=ax.inset_axes(KEYS[1]), orientation="horizontal", label="Distance of a flagged edge"
    )


def _draw_distances(ax: Axes, results: pd.DataFrame, distance: Floats) -> None:
    many = len(results) > MANY_MARKS
    outlier, infinite = results["outlier"].to_numpy(), np.isinf(results["statistic"].to_numpy())
    for name, chosen, colour, marker in (
        ("Regular", ~outlier & results["tested"].to_numpy(), style.REGULAR, "o"),
        ("Outlying", outlier & ~infinite, style.OUTLIER, "D"),
        ("Off the exact fit", infinite, style.BLACK, "^"),
    ):
        if chosen.any():
            look: dict[str, Any] = {"color": colour, "markersize": 1.5 if many else 3.5, "markeredgewidth": 0}
            ax.plot(np.flatnonzero(chosen), distance[chosen], marker, label=name, rasterized=many, **look)
    if np.nanmax(distance) > FAR:
        ax.set_yscale("symlog", linthresh=5)
    ax.locator_params(axis="x", nbins=5, integer=True)
    ax.set(xlabel="Edge", ylabel="Root of the statistic", ylim=(0, None))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, markerscale=2.5 if many else 1.2)
