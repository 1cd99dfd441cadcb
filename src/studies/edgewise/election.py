"""The French departmental elections of 2015: the data, and the fits that the study compares."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unicodedata import normalize

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.special import chdtri

from offkilter.edgewise import (
    START_NAMES,
    EdgewiseFit,
    EdgewiseMCD,
    Graph,
    as_graph,
    edgewise_mcd,
    pivot_basis,
)
from studies.common.datasets import dataset_folder
from studies.common.job import Job

PARTIES = ["left", "right", "others"]
COMPOSITIONS = [
    ["ag_1839", "ag_4064", "age_65"],
    ["N_CAPBE", "bac", "dplm_sp"],
    ["AZ", "BE", "FZ", "GU", "OQ"],
]
PLAIN_COVARIATES = ["unmp_rt", "emply_v", "ownr_rt", "incm_rt", "foreign"]
COVARIATES = [*(part for group in COMPOSITIONS for part in group), *PLAIN_COVARIATES]
CORSICA = ["2A", "2B"]
#: The one start that gives the paper's numbers.
PAPER_START = "spatial_sign"
#: The edges that the paper's text names, with those of Seine-Saint-Denis first and in its order.
NAMED_EDGES = [
    ("SEINE-SAINT-DENIS", "HAUTS-DE-SEINE"),
    ("SEINE-SAINT-DENIS", "SEINE-ET-MARNE"),
    ("SEINE-SAINT-DENIS", "VAL-DE-MARNE"),
    ("SEINE-SAINT-DENIS", "VAL-D'OISE"),
    ("CORREZE", "LOT"),
    ("CANTAL", "LOT"),
    ("ARIEGE", "PYRENEES-ORIENTALES"),
]
ACCENTED = (
    "Ardèche Ariège Corrèze Côte Côtes Dôme Drôme Finistère Hérault Isère Lozère Nièvre Pyrénées Rhône "
    "Saône Sèvres Vendée"
)
SPELLINGS = {
    normalize("NFD", word).encode("ascii", "ignore").decode().upper(): word
    for word in (*ACCENTED.split(), "de", "du", "et", "d'Oise", "d'Or", "d'Armor")
}


@dataclass(frozen=True)
class Election:
    """Mainland departments by name, and the graph of their borders."""

    departments: gpd.GeoDataFrame
    graph: Graph

    @classmethod
    def read(cls, shapefile: Path) -> "Election":
        frame = gpd.read_file(shapefile)
        frame = frame[~frame["CODE_DE"].isin(CORSICA)].set_index("NOM_DEP").rename_axis("department")
        return cls(frame, as_graph(frame))

    @classmethod
    def of(cls, job: Job) -> "Election":
        return cls.read(dataset_folder(job.input["election"]) / "fulldf.shp")

    def fit(self, responses: pd.DataFrame | None = None, **settings: Any) -> EdgewiseMCD:
        """Fit the votes, or other ``responses`` that are not parts of a whole, on the paper's covariates."""
        settings.setdefault("composition", responses is None)
        detector = EdgewiseMCD(covariate_compositions=COMPOSITIONS, **settings)
        X = self.departments[PARTIES] if responses is None else responses
        return detector.fit(X, graph=self.graph, covariates=self.departments[COVARIATES])

    def four_starts(self) -> EdgewiseFit:
        """The paper's four starts side by side, in the authors' pivot coordinates."""
        votes, *groups = (
            np.log(self.departments[parts].to_numpy(dtype=float)) @ pivot_basis(len(parts))
            for parts in (PARTIES, *COMPOSITIONS)
        )
        covariates = np.hstack([*groups, self.departments[PLAIN_COVARIATES].to_numpy(dtype=float)])
        return edgewise_mcd(self.graph, votes, covariates, starts=START_NAMES)

    def fits(self) -> dict[str, EdgewiseMCD]:
        """Each named start, the paper's first; a wide search under the paper's rules; and the defaults."""
        names = sorted(START_NAMES, key=lambda name: name != PAPER_START)
        fits = {name: self.fit(starts=[name]) for name in names}
        return fits | {
            "wide_search": self.fit(support_fraction=0.5, cutoff="chi2", n_starts=6000),
            "default": self.fit(),
        }


def edge_position(results: pd.DataFrame, ends: tuple[str, str]) -> int:
    return int(np.flatnonzero(results["source"].isin(ends) & results["target"].isin(ends)).item())


def node_statistics(election: Election, fit: EdgewiseMCD) -> pd.DataFrame:
    """The node statistics of the paper's remark, under four treatments of the unidentified constant."""
    # The precision matrix has no component along the ones, so logarithms serve for centred log-ratios.
    covariates = election.departments[COVARIATES].astype(float)
    parts = [part for group in COMPOSITIONS for part in group]
    covariates[parts] = np.log(covariates[parts])
    residuals = np.log(election.departments[PARTIES].to_numpy()) - covariates.to_numpy() @ fit.coef_
    precision = np.linalg.pinv(fit.covariance_, rcond=1e-10)

    def statistic(values: np.ndarray) -> np.ndarray:
        return np.einsum("ij,ij->i", values @ precision, values) / fit.resistances_.node

    uncentred = statistic(residuals)
    columns = {
        "uncentred": uncentred,
        "uncentred_rescaled": uncentred / np.median(uncentred) * chdtri(len(PARTIES) - 1, 0.5),
        "mean_centred": statistic(residuals - residuals.mean(axis=0)),
        "robustly_centred": fit.node_results_["statistic"].to_numpy(),
    }
    return pd.DataFrame(columns, election.graph.nodes)


def place_name(name: str) -> str:
    """A department in mixed case, with its accents."""
    words = name.title().split("-")
    return "-".join(SPELLINGS.get(word.upper(), word) for word in words)
