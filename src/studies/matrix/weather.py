"""Beyond the paper: the Kronecker estimators on the weather at the Sonnblick observatory."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import rdata

from offkilter import MatrixDetector
from offkilter.plots import style
from offkilter.plots.matrix import cell_map
from studies.common.checks import Checks
from studies.common.datasets import dataset_folder
from studies.common.job import Job
from studies.common.outputs import save_figure

VARIABLES = {
    "AP": "Pressure",
    "P": "Precipitation",
    "SH": "Sunshine",
    "T": "Temperature",
    "SP": "Solid share",
}


def read_weather(path: Path) -> pd.DataFrame:
    """One row per year and variable, and one column per month."""
    array = rdata.read_rda(path)["weather"]
    variables, months, years = (array.get_index(dim) for dim in array.dims)
    index = pd.MultiIndex.from_product(
        [years.astype(int), variables.map(VARIABLES)], names=["year", "variable"]
    )
    values = array.to_numpy().transpose(2, 0, 1).reshape(len(index), -1)
    return pd.DataFrame(values, index=index, columns=months.rename("month"))


@style.styled
def weather(job: Job) -> None:
    data = read_weather(dataset_folder(job.input["weather"]) / "weather.rda")
    detector = MatrixDetector(missing="drop").fit(data)
    results = detector.results_[detector.results_["tested"]]
    distance, flagged = np.sqrt(results["statistic"]), results["outlier"]

    figure = plt.figure(figsize=(style.PAGE_WIDTH, 6.6))
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=[2.6, 4]).flat
    cells, maps = (
        detector.explain(),
        bottom.subplots(2, 2, sharex=True, sharey=True, gridspec_kw={"hspace": 0.08}),
    )
    for ax, year in zip(maps.flat, distance.nlargest(4).index, strict=True):
        cell_map(ax, cells.loc[year])
        ax.set(xlabel="", ylabel="")
        ax.set_title(f"Why {year} is flagged", loc="left")
    ax = top.subplots()
    ax.plot(distance[~flagged], "o", color=style.REGULAR, markersize=3, label="Not flagged")
    ax.plot(distance[flagged], "D", color=style.OUTLIER, markersize=3.5, label="Flagged")
    ax.axhline(
        np.sqrt(detector.cutoff_), color=style.BLACK, linestyle="--", linewidth=0.8, label="2.5% cutoff"
    )
    ax.set(xlabel="Year", ylabel="Robust distance, matrix MCD")
    ax.margins(y=0.1)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    named = distance[flagged].sort_values(ascending=False)
    style.label_points(ax, named.index, named, list(named.index))
    numbers = detector.results_.join(detector.explain(by="row")).reset_index()
    save_figure(job, figure, numbers)
    _check(data, detector).write(job.output["checks"])


def _check(data: pd.DataFrame, detector: MatrixDetector) -> Checks:
    """No printed result exists for these data, so these are the method's own guarantees."""
    checks, results = Checks("matrix"), detector.results_
    incomplete = data.isna().any(axis=1).groupby("year").any()
    untested = list(results.index[~results["tested"]])
    checks.equal(
        "weather.untested",
        "weather",
        list(incomplete.index[incomplete]),
        untested,
        source="years with missing values",
        basis="theory",
    )
    tested = results["tested"]
    total = detector.explain()[tested].sum(axis=1)
    why = {"source": "efficiency of Shapley values", "basis": "theory"}
    checks.close("weather.contributions", "weather", results["statistic"][tested], total, 1e-8, **why)
    rescaled = data.mul(np.resize([100, 1e-3, 60, 1.8, 1], len(data)), axis=0) + 32
    shuffled = MatrixDetector(missing="drop").fit(rescaled.loc[results.index[::-1]]).results_
    flags = [set(frame.index[frame["outlier"]]) for frame in (results, shuffled)]
    why = {
        "source": "affine invariance, Proposition 2.5",
        "basis": "theory",
        "note": "In other units and in reverse order.",
    }
    checks.equal("weather.invariance", "weather", *flags, **why)
    return checks
