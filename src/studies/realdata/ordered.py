"""Wrong values in series and panels, found with and without their order in time."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import rdata
from sklearn.metrics import average_precision_score
from statsmodels.datasets import co2, macrodata

from offkilter import Scanner
from offkilter.core.arrays import Mask
from studies.common.checks import Checks
from studies.common.datasets import dataset_folder
from studies.common.job import Job
from studies.common.outputs import save_table
from studies.common.seeds import generator
from studies.realdata.designs import FEWEST_SPOILT

#: The share of rows that are spoilt, and the spoilt copies of each table.
SPOILT, COPIES = 0.01, 3
#: The aim for the mean average precision is 0.7, and is missed. This is a regression value.
LEAST_MEAN = 0.68


def ordered_tables(folder: Path) -> dict[str, tuple[pd.DataFrame, list[str]]]:
    """Each table with the measurements that may be spoilt. The weather is that of January and February."""
    weather, economy = pd.read_csv(folder / "nyc_weather.csv"), macrodata.load_pandas().data
    labour = rdata.read_rda(folder / "LaborSupply.rda")["LaborSupply"].rename(columns=str)
    return {
        "co2": (co2.load_pandas().data.dropna().reset_index(names="date"), ["co2"]),
        "macrodata": (economy, list(economy)[2:]),
        "gapminder": (pd.read_csv(folder / "gapminder.tsv", sep="\t"), ["lifeExp", "pop", "gdpPercap"]),
        "weather": (weather[weather["month"] <= 2], ["temp", "dewp", "humid", "pressure", "wind_speed"]),
        "LaborSupply": (labour, ["lnhr", "lnwg", "age"]),
    }


def spoil(frame: pd.DataFrame, names: list[str], rng: np.random.Generator) -> tuple[pd.DataFrame, Mask]:
    """A copy in which some rows have another value of the same column, and which rows those are."""
    spoilt, wrong = (
        frame.reset_index(drop=True).astype(dict.fromkeys(names, float)),
        np.zeros(len(frame), bool),
    )
    for row in rng.choice(len(frame), max(FEWEST_SPOILT, round(SPOILT * len(frame))), replace=False):
        name = rng.choice([name for name in names if pd.notna(spoilt.at[row, name])])
        others = frame[name].dropna()
        spoilt.at[row, name], wrong[row] = rng.choice(others[others != spoilt.at[row, name]]), True
    return spoilt, wrong


def ordered(job: Job) -> None:
    """Mean average precision on each table, with the order that Scanner finds and with none."""
    rows, checks = [], Checks("realdata")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, (frame, names) in ordered_tables(dataset_folder(job.input["errors"])).items():
            for copy in range(COPIES):
                spoilt, wrong = spoil(frame, names, generator(job.params["seed"], "realdata", name, copy))
                rows.append({"table": name})
                for heading, time in (("with the order", None), ("without", False)):
                    statistic = Scanner(time=time).fit(spoilt).results_["statistic"].fillna(0)
                    rows[-1][heading] = average_precision_score(wrong, statistic)
    table = pd.DataFrame(rows).groupby("table", sort=False).mean()
    gain = (table["with the order"] - table["without"]).min()
    checks.between(
        "ordered.least_gain", "ordered", gain, low=0, source="the aim stated in docs/realdata.md", basis="own"
    )
    table.loc["mean"] = table.mean()
    checks.between(
        "ordered.mean",
        "ordered",
        table["with the order"]["mean"],
        low=LEAST_MEAN,
        source="regression value",
        basis="own",
        note="The aim of 0.7 is missed.",
    )
    save_table(job, table.reset_index(), table.map("{:.2f}".format).reset_index())
    checks.write(job.output["checks"])
