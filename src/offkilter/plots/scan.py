"""Flagged cells among their peers."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from offkilter.core.arrays import Floats
from offkilter.core.wording import number
from offkilter.plots.style import BLACK, BLUE, LIGHT_GREY, PAGE_WIDTH, VERMILION, plain, styled

if TYPE_CHECKING:
    from offkilter.scan import Suspect

#: Panels in a figure and in one of its rows, and the height of a row in inches.
_MOST_PANELS, _ACROSS, _HEIGHT = 6, 3, 2.2
#: More points or levels than these make a small panel no clearer.
_MOST_POINTS, _MOST_LEVELS = 1500, 7
#: An axis of positive values is logarithmic if they span this factor.
_WIDE = 30
#: Values beyond this are drawn at it, since Matplotlib's arithmetic overflows near the largest float.
_LARGEST = 1e100
#: Steps of the golden ratio spread points evenly across a level's strip.
_GOLDEN = 0.618034


@styled
def plot_flags(frame: pd.DataFrame, results: pd.DataFrame, suspects: Sequence[Sequence["Suspect"]]) -> Figure:
    """The leading flags of a fit, or the statistics if there is no flag."""
    leading = suspects[:_MOST_PANELS]
    if not leading:
        return plot_overview(results)
    across = min(_ACROSS, len(leading))
    down = -(-len(leading) // across)
    size = (PAGE_WIDTH * max(across, 2) / _ACROSS, _HEIGHT * down + 0.3)
    figure, grid = plt.subplots(down, across, figsize=size, squeeze=False)
    for ax, row in zip(grid.flat, leading, strict=False):
        _draw(ax, frame, frame.iloc[[row[0].position]], row)
        ax.set_title(f"Row {plain(frame.index[row[0].position])}")
    for ax in grid.flat[len(leading) :]:
        ax.remove()
    keys = {
        "flagged": (VERMILION, "D"),
        "expected": (BLACK, "|"),
        "peers": (BLUE, "."),
        "other rows": (LIGHT_GREY, "."),
    }
    marks = [
        Line2D([], [], color=c, marker=m, ls="", ms=5 if m == "D" else 9, mew=2 * (m == "|"))
        for c, m in keys.values()
    ]
    figure.legend(marks, keys, loc="outside lower center", ncols=len(keys))
    return figure


@styled
def plot_flag(peers: pd.DataFrame, row: pd.DataFrame, suspects: Sequence["Suspect"]) -> Figure:
    """One flagged ``row`` among its ``peers``."""
    figure, ax = plt.subplots(figsize=(3.2, _HEIGHT))
    _draw(ax, peers, row, suspects)
    return figure


@styled
def plot_overview(results: pd.DataFrame) -> Figure:
    """Each row's statistic in the table's order, and the number of flags that blame each column."""
    flagged, statistic = results["outlier"].to_numpy(), results["statistic"].to_numpy()
    figure, grid = plt.subplots(1, 1 + flagged.any(), figsize=(PAGE_WIDTH, 2.6), squeeze=False)
    left, position = grid[0, 0], np.arange(1, len(results) + 1)
    for rows, colour, size in ((~flagged, BLUE, 2), (flagged, VERMILION, 4)):
        left.plot(position[rows], statistic[rows], "o", color=colour, ms=size, mew=0, rasterized=True)
    left.set(xlabel="Position in the table", ylabel="Statistic", title="All rows")
    if np.nanmax(statistic, initial=0) > _WIDE:
        left.set_yscale("symlog", linthresh=10)
    if flagged.any():
        counts = results["column"][flagged].value_counts().iloc[:10][::-1]
        grid[0, 1].barh(
            range(len(counts)), counts, 0.6, color=VERMILION, tick_label=[plain(n) for n in counts.index]
        )
        grid[0, 1].set(xlabel="Flags", title="The most blamed column")
        grid[0, 1].xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return figure


def _draw(ax: Axes, frame: pd.DataFrame, row: pd.DataFrame, suspects: Sequence["Suspect"]) -> None:
    """The first suspect against its leading predictor. Peers share the other level given."""
    first = suspects[0]
    others = [name for name in (*first.given, *(other.column for other in suspects[1:])) if name in frame]
    others.sort(key=lambda name: not _is_measured(frame[name]))
    frame = frame.iloc[:: len(frame) // _MOST_POINTS + 1]
    alike = np.ones(len(frame), bool)
    for name in others[1:]:
        if name in first.given and not _is_measured(frame[name]):
            alike &= (frame[name].astype(object) == first.given[name]).to_numpy()
    up = _Axis(frame[first.column], row[first.column].iloc[0], bool(first.levels))
    if others:
        along = _Axis(frame[others[0]], row[others[0]].iloc[0], not _is_measured(frame[others[0]]))
    else:
        along = _Axis(pd.Series("all rows", frame.index, name=""), "all rows", True)
    x, y = along.spread(0.0), up.spread(0.5)
    for rows, colour in ((~alike, LIGHT_GREY), (alike, BLUE)):
        ax.plot(x[rows], y[rows], "o", color=colour, ms=2.2, mew=0, alpha=0.45 if colour == BLUE else 1)
    at = along.place([along.own])
    ends = (
        up.place([first.expected])[0] + np.array([-0.3, 0.3])
        if first.levels
        else up.place([first.low, first.high])
    )
    ax.plot(at.repeat(2), ends, color=BLACK, lw=1.5, marker="_", ms=7)
    ax.plot(at, up.place([up.own]), "D", color=VERMILION, ms=5.5, mec="white", mew=0.6)
    along.label(ax.xaxis, ax.set_xscale)
    up.label(ax.yaxis, ax.set_yscale)


def _is_measured(column: pd.Series) -> bool:
    return column.dtype.kind in "fiumM"


class _Axis:
    """A column along an axis: numbers as they are, and the commonest levels and the row's own as strips."""

    def __init__(self, column: pd.Series, own: Any, as_levels: bool) -> None:
        self.column, self.own, self.levels = column, own, None
        if as_levels:
            common = column.astype(object).value_counts().index[:_MOST_LEVELS]
            self.levels = pd.Index(sorted({*common, own}, key=str), dtype=object)

    def place(self, values: Any) -> Any:
        if self.levels is not None:
            codes = self.levels.get_indexer(pd.Index(values, dtype=object))
            return np.where(codes < 0, np.nan, codes)
        values = pd.Series(values)
        if values.dtype.kind == "M":
            return values.dt.tz_localize(None).to_numpy()
        values = values.dt.total_seconds() if values.dtype.kind == "m" else values
        return np.clip(values.to_numpy(dtype=float, na_value=np.nan), -_LARGEST, _LARGEST)

    def spread(self, phase: float) -> Floats:
        steps = np.arange(len(self.column)) ** (1 + phase) * _GOLDEN % 1
        return np.asarray(
            self.place(self.column) + 0.6 * (steps - 0.5)
            if self.levels is not None
            else self.place(self.column)
        )

    def label(self, axis: Any, set_scale: Any) -> None:
        axis.set_label_text(plain(self.column.name) + " (s)" * (self.column.dtype.kind == "m"))
        if self.levels is not None:
            slant = 30 if axis.axis_name == "x" and len(self.levels) > 3 else 0
            axis.set_ticks(
                range(len(self.levels)), [plain(level, 12) for level in self.levels], rotation=slant
            )
        elif self.column.dtype.kind == "M":
            axis.set_major_locator(MaxNLocator(2))
        else:
            low, high = axis.get_data_interval()
            if 0 < low < high / _WIDE:
                set_scale("log")
                decades = np.log10(high) - np.log10(low)
                axis.set_major_locator(LogLocator(subs=(1, 3) if decades < 2.5 else (1,), numticks=4))
                axis.set_minor_formatter(NullFormatter())
            else:
                axis.set_major_locator(MaxNLocator(4))
            axis.set_major_formatter(lambda value, _: number(value, 6))
