"""Figures 1 to 5: distance-distance plots."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, NullLocator, ScalarFormatter

from offkilter.plots import style
from studies.common.job import Job
from studies.common.outputs import save_figure

#: The samples whose printed robust cutoff fits the reweighted distance, which is drawn beside the raw one.
TWO_PANELS = ("example_1", "example_2")
#: Two cutoffs within this share of the axis would be drawn as one line.
INDISTINCT = 0.008


def _groups(points: pd.DataFrame) -> list[tuple[str, pd.Series, str, str]]:
    """Simulated points by their origin; real ones by the rules that flag them."""
    if "planted" in points:
        planted = points["planted"]
        return [("Clean", ~planted, style.REGULAR, "o"), ("Planted", planted, style.OUTLIER, "D")]
    gmd, rgmd = points["gmd_outlier"], points["rgmd_outlier"]
    return [
        ("Not flagged", ~gmd & ~rgmd, style.REGULAR, "o"),
        ("Flagged by both", gmd & rgmd, style.OUTLIER, "D"),
        ("RGMD only", ~gmd & rgmd, style.ORANGE, "s"),
        ("GMD only", gmd & ~rgmd, style.GREEN, "^"),
    ]


def _draw_points(ax: Axes, points: pd.DataFrame, distance: str) -> None:
    look: dict[str, Any] = {"markersize": 3 if len(points) > 200 else 4.5, "markeredgewidth": 0, "alpha": 0.8}
    for label, members, colour, marker in _groups(points):
        if members.any():
            x, y = points.loc[members, "gmd"], points.loc[members, distance]
            ax.plot(x, y, marker, color=colour, label=f"{label} ({members.sum()})", **look)
    ax.set_xlabel("Classical distance, GMD")


def _draw_cutoffs(ax: Axes, printed: pd.Series, simulated: float | None) -> list[Line2D]:
    """The printed cutoffs, and ours for the raw distance. Returns the horizontal lines."""
    look: dict[str, Any] = {"color": style.BLACK, "linewidth": 0.8, "zorder": 1}
    label = f"Printed cutoffs ({printed['gmd_cutoff']:.2f}, {printed['rgmd_cutoff']:.2f})"
    ax.axvline(printed["gmd_cutoff"], linestyle="--", label=label, **look)
    lines = [ax.axhline(printed["rgmd_cutoff"], linestyle="--", **look)]
    if simulated is None:
        return lines
    if ax.get_yscale() == "linear" and abs(simulated - printed["rgmd_cutoff"]) < INDISTINCT * np.ptp(
        ax.get_ylim()
    ):
        ax.plot([], [], " ", label=f"Ours ({simulated:.2f}) is too close to draw")
        return lines
    label = f"Our cutoff for the raw RGMD ({simulated:.2f})"
    return [*lines, ax.axhline(simulated, linestyle=":", label=label, **look)]


def _name_years(ax: Axes, points: pd.DataFrame, lines: list[Line2D]) -> None:
    ax.margins(x=0.09, y=0.07)
    named = points[points["gmd_outlier"] | (points["rgmd"] > 2 * points["rgmd"].median())]
    style.label_points(ax, named["gmd"], named["rgmd"], list(named["year"]), size=8)
    for name in ax.texts:
        if any(name.get_window_extent().containsy(line.get_window_extent().y0) for line in lines):
            name.set(position=(name.get_position()[0], -4), verticalalignment="top")


def _name_bands(ax: Axes, points: pd.DataFrame) -> None:
    """With few matrices per cell, those in the MCD subset lie well below the other clean ones."""
    inside, planted = points["in_subset"], points["planted"]
    for name, members, height in (
        ("Clean, in the MCD subset", inside, np.max),
        ("Other clean", ~inside & ~planted, np.min),
        ("Planted", planted, np.min),
    ):
        place = {"y": height(points.loc[members, "rgmd"]), "transform": ax.get_yaxis_transform()}
        ax.text(0.02, s=f"{name} ({members.sum()})", verticalalignment="bottom", fontsize=8, **place)


@style.styled
def distance_distance(job: Job) -> None:
    name = job.params["sample"]
    points = pd.read_csv(job.input["distances"], index_col="sample").loc[name].reset_index(drop=True)
    points = points[points["replicate"] == 0] if "replicate" in points else points
    points = points.drop(columns=["replicate", "gmd_as_given"], errors="ignore")
    cutoffs = pd.read_csv(job.input["cutoffs"], index_col=["sample", "constants"]).loc[name]
    printed, two = cutoffs.loc["printed"], name in TWO_PANELS
    size = (style.PAGE_WIDTH, 3.9) if two else (style.COLUMN_WIDTH + 0.4, 4.2)
    figure, axes = plt.subplots(1, 1 + two, figsize=size, sharey=True, squeeze=False)
    ax = axes[0, 0]
    _draw_points(ax, points, "rgmd")
    ax.set_ylabel("Robust distance, RGMD")
    if name == "example_2":  # The generalized t has a long tail.
        ax.set(yscale="log", ylabel="Robust distance, RGMD (log scale)")
        ax.yaxis.set(major_locator=FixedLocator([3, 5, 10, 20, 50, 100, 200]), minor_locator=NullLocator())
        ax.yaxis.set_major_formatter(ScalarFormatter())
    lines = _draw_cutoffs(ax, printed, cutoffs.loc["simulated", "rgmd_cutoff"])
    figure.legend(loc="outside lower center", ncols=2, columnspacing=1.5)
    if two:
        _draw_points(axes[0, 1], points, "reweighted_rgmd")
        _draw_cutoffs(axes[0, 1], printed, None)
        ax.set_title("(a) Raw MCD, as the paper defines it", loc="left")
        axes[0, 1].set_title("(b) Reweighted MCD, which the printed cutoff fits", loc="left")
    if name == "example_3":
        _name_bands(ax, points)
    if "year" in points:
        _name_years(ax, points, lines)
    save_figure(job, figure, points.assign(**printed[["gmd_cutoff", "rgmd_cutoff"]]))
