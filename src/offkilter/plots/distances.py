"""Diagnostic plots of robust distances.

The functions that take an Axes take distances and cutoffs as they are to be drawn, not squared.
An infinite distance, as from an exact fit, is drawn as a triangle above all the others.
"""

from collections.abc import Collection, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter
from numpy.typing import ArrayLike
from scipy import special

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.plots import style
from offkilter.plots.shares import share_map

Names = Collection[Any] | None

#: As many names, and rows and columns of contributions, as a panel has room for.
_MOST_LABELS, _MOST_ROWS, _MOST_COLUMNS, _UNFLAGGED_ROWS = 8, 14, 12, 5
#: Of more points than this, only one is drawn in each cell of a grid that is finer than a marker.
_MOST_POINTS, _GRID = 20_000, 400
_CUTOFF_LINE: dict[str, Any] = {"color": style.GREY, "linestyle": "--", "linewidth": 0.8, "zorder": 1}


def distance_distance(
    ax: Axes,
    classical: ArrayLike,
    robust: ArrayLike,
    classical_cutoff: float,
    robust_cutoff: float,
    names: Names = None,
) -> None:
    """Robust against classical distances, with a marker for which of the two rules flags each point.

    With ``names``, the most extreme flagged points are labelled.
    """
    x, y = np.asarray(classical, dtype=float), np.asarray(robust, dtype=float)
    by_classical, by_robust = x >= classical_cutoff, y >= robust_cutoff
    heights = _distance_axis(ax, y, robust_cutoff)
    for members, colour, marker, name in (
        (~by_robust & ~by_classical, style.REGULAR, "o", "Not flagged"),
        (by_robust & by_classical, style.OUTLIER, "D", "Both"),
        (by_robust & ~by_classical, style.ORANGE, "s", "Robust only"),
        (~by_robust & by_classical, style.GREEN, "P", "Classical only"),
    ):
        _points(ax, x, heights, np.isinf(y), members, colour, marker, name)
    ax.axvline(classical_cutoff, **_CUTOFF_LINE)
    ax.set_xlabel("Classical distance")
    if (by_robust | by_classical).any():
        place: Any = "best" if len(x) <= 5000 else "upper left"
        ax.legend(loc=place, handletextpad=0.1, labelspacing=0.3, frameon=True, edgecolor=style.LIGHT_GREY)
    _name_extremes(ax, x, heights, by_robust | by_classical, names)


def index_plot(ax: Axes, distances: ArrayLike, cutoff: float, names: Names = None) -> None:
    """Distances in input order, where runs and drifts show."""
    y = np.asarray(distances, dtype=float)
    x = np.arange(1.0, len(y) + 1)
    heights = _flagged_points(ax, x, y, cutoff)
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    ax.set_xlabel("Position in the data")
    _name_extremes(ax, x, heights, y >= cutoff, names)


def qq_plot(ax: Axes, distances: ArrayLike, expected: ArrayLike, cutoff: float, names: Names = None) -> None:
    """Distances against ``expected``, as many null quantiles. Clean data follow the line."""
    y = np.asarray(distances, dtype=float)
    quantiles = np.sort(np.asarray(expected, dtype=float))
    x = np.empty(len(y))
    x[np.argsort(y, kind="stable")] = quantiles
    heights = _flagged_points(ax, x, y, cutoff)
    limits = ax.get_ylim()
    line = np.linspace(quantiles[0], quantiles[-1], 200)
    ax.plot(line, line, color=style.BLACK, linewidth=0.7, zorder=1)
    ax.set(xlabel="Quantile for clean normal data", ylim=limits)
    _name_extremes(ax, x, heights, y >= cutoff, names)


def contribution_map(
    ax: Axes, contributions: ArrayLike, row_names: Sequence[Any], column_names: Sequence[Any]
) -> None:
    """A heat map of contributions, as shares of each row's total size, with a colour bar."""
    share_map(ax, contributions, row_names, column_names, axis=1)


@style.styled
def distance_figure(
    classical: Floats,
    robust: Floats,
    classical_cutoff: float,
    robust_cutoff: float,
    expected: Floats,
    contributions: pd.DataFrame,
    *,
    names: pd.Index | None = None,
) -> Figure:
    """The four panels of ``MCD.plot``.

    ``contributions`` has every point and its name; or, with the ``names`` of all points, the rows to show.
    """
    figure, ((first, second), (third, fourth)) = plt.subplots(2, 2, figsize=(style.PAGE_WIDTH, 6.2))
    shown, flagged = contributions, int((robust >= robust_cutoff).sum())
    if names is None:
        names, shown = shown.index, shown.iloc[np.argsort(-robust, kind="stable")]
    shown = shown.iloc[: min(flagged, _MOST_ROWS) or _UNFLAGGED_ROWS]
    sizes = np.abs(np.nan_to_num(shown.to_numpy(), posinf=1e200))
    weights = (sizes / np.maximum(sizes.sum(axis=1, keepdims=True), 1e-300)).max(axis=0)
    shown = shown.iloc[:, np.sort(np.argsort(-weights, kind="stable")[:_MOST_COLUMNS])]
    first.set_title("Distance-distance plot", loc="left")
    second.set_title("Index plot", loc="left")
    third.set_title("QQ plot", loc="left")
    fourth.set(xlabel="Column", ylabel="Row")
    fourth.set_title("Why the farthest are flagged" if flagged else "The farthest (none flagged)", loc="left")
    contribution_map(fourth, shown, list(shown.index), list(shown.columns))
    if shown.shape[1] < contributions.shape[1]:
        fourth.set_xlabel(f"The {shown.shape[1]} columns that matter most, of {contributions.shape[1]:,}")
    qq_plot(third, robust, expected, robust_cutoff)
    index_plot(second, robust, robust_cutoff, names)
    distance_distance(first, classical, robust, classical_cutoff, robust_cutoff, names)
    return figure


@style.styled
def regression_figure(
    residuals: Floats, fitted: Floats, distances: Floats, cutoff: float, distance_cutoff: float, names: Names
) -> Figure:
    """The four panels of ``LTSResult.plot``, from standardised residuals and the regressors' distances."""
    figure, axes = plt.subplots(2, 2, figsize=(style.PAGE_WIDTH, 6.2), sharey=True)
    n, flagged, infinite = len(residuals), np.abs(residuals) > cutoff, np.isinf(residuals)
    quantiles = special.ndtri((np.argsort(np.argsort(residuals, kind="stable")) + 0.5) / n)
    heights = _bounded(residuals, cutoff)
    panels = (
        ("Normal QQ plot", "Normal quantile", quantiles),
        ("Index plot", "Position in the data", np.arange(1.0, n + 1)),
        ("Residuals and fit", "Fitted value", fitted),
        ("Outlier map", "Robust distance of the regressors", _bounded(distances, distance_cutoff)),
    )
    for ax, (title, name, x) in zip(axes.flat, panels, strict=True):
        off_scale = infinite | (np.isinf(distances) & (ax is axes[1, 1]))
        _points(ax, x, heights, off_scale, ~flagged, style.REGULAR, "o", "Not flagged")
        _points(ax, x, heights, off_scale, flagged, style.OUTLIER, "D", "Flagged")
        for sign in (-1, 1):
            ax.axhline(sign * cutoff, **_CUTOFF_LINE)
        ax.set_title(title + (" (triangles: infinite)" if off_scale.any() else ""), loc="left")
        ax.set_xlabel(name)
        ax.margins(0.08)
    axes[0, 0].axline((0, 0), slope=1, color=style.BLACK, linewidth=0.7, zorder=1)
    axes[1, 1].axvline(distance_cutoff, **_CUTOFF_LINE)
    figure.supylabel("Standardised residual")
    for ax, (_, _, x) in zip(axes.flat, panels, strict=True):
        _name_extremes(ax, x, heights, flagged, names)
    return figure


def _bounded(values: Floats, cutoff: float) -> Floats:
    """``values`` with infinite ones placed just beyond the others and the cutoff."""
    edge = 1.25 * np.abs(values[np.isfinite(values)]).max(initial=cutoff)
    return np.asarray(values.clip(-edge, edge))


def _distance_axis(ax: Axes, distances: Floats, cutoff: float) -> Floats:
    """Set up the vertical axis, logarithmic if far points would crush the rest; return heights to draw."""
    finite = distances[np.isfinite(distances)]
    top = max(finite.max(initial=0), cutoff)
    logarithmic = cutoff > 0 and top > 8 * cutoff
    ax.axhline(cutoff, **_CUTOFF_LINE)
    ax.margins(0.08)
    ax.set_ylabel("Robust distance" + (" (log scale)" if logarithmic else ""))
    if logarithmic:
        ax.set_yscale("log")
        if top < 300 * cutoff:
            ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        ax.yaxis.set_minor_formatter(NullFormatter())
        distances = np.maximum(distances, cutoff / 100)
    if not np.isinf(distances).any():
        return distances
    top = top if top > 1e-3 else 1.0
    ceiling = top * (3 if logarithmic else 1.25)
    ticks = [t for t in ax.yaxis.get_major_locator().tick_values(top / 100, top) if 0 <= t <= 1.05 * top]
    ax.set_yticks([*ticks, ceiling], [*(f"{tick:g}" for tick in ticks), "\N{INFINITY}"])
    return np.minimum(distances, ceiling)


def _flagged_points(ax: Axes, x: Floats, distances: Floats, cutoff: float) -> Floats:
    heights = _distance_axis(ax, distances, cutoff)
    _points(ax, x, heights, np.isinf(distances), distances < cutoff, style.REGULAR, "o", "Not flagged")
    _points(ax, x, heights, np.isinf(distances), distances >= cutoff, style.OUTLIER, "D", "Flagged")
    return heights


def _points(
    ax: Axes, x: Floats, y: Floats, infinite: Mask, members: Mask, colour: str, marker: str, name: str
) -> None:
    size = float(np.clip(45 / len(x) ** 0.5, 2, 4.5)) * (0.85 if marker in "Ds" else 1)
    look: dict[str, Any] = {"color": colour, "markeredgewidth": 0, "alpha": 0.8, "rasterized": len(x) > 3000}
    for part, shape in ((members & ~infinite, marker), (members & infinite, "^")):
        if len(rows := _visible(ax, x, y, np.flatnonzero(part))):
            ax.plot(
                x[rows], y[rows], shape, markersize=size * (1.4 if shape in "^P" else 1), label=name, **look
            )
            name = "_nolegend_"


def _visible(ax: Axes, x: Floats, y: Floats, rows: Indices) -> Indices:
    """``rows`` without those that others would cover."""
    if len(rows) <= _MOST_POINTS:
        return rows
    cells = np.zeros(len(rows), np.intp)
    for place in (x[rows], np.log(y[rows]) if ax.get_yscale() == "log" else y[rows]):
        cells = cells * (_GRID + 1) + ((place - place.min()) / (np.ptp(place) or 1) * _GRID).astype(np.intp)
    drawn = np.full((_GRID + 1) ** 2, -1)
    drawn[cells] = rows
    return drawn[drawn >= 0]


def _name_extremes(ax: Axes, x: Floats, y: Floats, flagged: Mask, names: Names) -> None:
    if names is None or not flagged.any():
        return
    rows, size = np.flatnonzero(flagged), np.abs(y)
    if (size[rows] == size[rows].max()).sum() > _MOST_LABELS:
        return  # Among so many ties, any choice of names would mislead.
    rows = rows[np.argsort(-size[rows], kind="stable")[:_MOST_LABELS]]
    if len(x) > 40:  # A name beside a crowd would cover points, and could belong to any of them.
        ax.autoscale_view()
        places = (ax.transScale + ax.transLimits).transform(np.column_stack([x, y]))
        across, up = places.T.copy()
        crowds = [(np.maximum(abs(across - across[row]), abs(up - up[row])) < 0.04).sum() for row in rows]
        rows = rows[np.array(crowds) <= 4]
    listed = names if isinstance(names, pd.Index) else list(names)
    if len(rows):
        style.label_points(ax, x[rows], y[rows], [listed[row] for row in rows])
