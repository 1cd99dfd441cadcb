"""What section 4 says of Figures 1 to 3, case by case, in our grid and in that of the authors' code."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from studies.edgewise.grid import KEYS

#: A case is decided if the authors' margin is this many standard errors of the two runs' difference. A
#: faithful run then reverses the closest one about once in 30,000 times.
DECIDED_ERRORS = 4
#: A case is an exception to a claim if the authors' code contradicts it by this many standard errors.
EXCEPTION_ERRORS = 3
SCORE_NAMES = {"log_kl": "KL", "log_rd": "RD", "fscore": "F-score"}

Cells = dict[str, Any]
#: A trend compares the two ends of its axis.
ENDS: dict[str, list[Cells]] = {
    "nodes": [{"n": 50}, {"n": 300}],
    "corruption": [{"contamination": 0.05}, {"contamination": 0.3}],
}
FEWEST, MOST = ENDS["nodes"]


@dataclass(frozen=True)
class Claim:
    """That the cells ``better`` score better than the cells ``worse``, in sum.

    A case is one combination of the keys that neither names, among the corrupted cells of ``graphs``.
    ``stated`` is false for a comparison that the text leaves to its figures.
    """

    name: str
    words: str
    score: str
    better: list[Cells]
    worse: list[Cells]
    graphs: tuple[str, ...] = ("erdos", "knn", "scalefree")
    stated: bool = True

    def margins(self, summary: pd.DataFrame) -> pd.DataFrame:
        """By case, the ``margin`` in favour of the claim, its ``variance``, and the fewest ``fits``."""
        cells = summary[(summary["contamination"] > 0) & summary["graph"].isin(self.graphs)]
        margin, variance, fits = [], [], []
        for sign, side in ((-1, self.better), (1, self.worse)):
            for levels in side:
                chosen = cells[(cells[list(levels)] == pd.Series(levels)).all(axis=1)]
                chosen = chosen.set_index([key for key in KEYS if key not in levels])
                margin.append(chosen[f"{self.score}_mean"] * (-sign if self.score == "fscore" else sign))
                variance.append(chosen[f"{self.score}_se"] ** 2)
                fits.append(chosen["fits"])
        columns = {
            "margin": sum(margin),
            "variance": sum(variance),
            "fits": pd.concat(fits, axis=1).min(axis=1),
        }
        return pd.DataFrame(columns).dropna(subset="margin")


def _beats(first: str, second: str, score: str, where: str = "", **options: Any) -> Claim:
    words = f"{first} has a better {SCORE_NAMES[score]} than {second}"
    words += f" on {' and '.join(options['graphs'])} graphs" if where else ""
    name = f"{first}_beats_{second}.{score}{where}"
    return Claim(name, words, score, [{"method": first}], [{"method": second}], **options)


def _trend(method: str, score: str, direction: str, cause: str, **options: Any) -> Claim:
    start, end = ({"method": method} | level for level in ENDS[cause])
    better, worse = (end, start) if direction == "improves" else (start, end)
    words = f"The {SCORE_NAMES[score]} of {method} {direction} with more {cause}"
    words += f" on {options['graphs'][0]} graphs" if options else ""
    return Claim(f"{method}_{direction}_with_{cause}.{score}", words, score, [better], [worse], **options)


CLAIMS = [
    *(_beats("edgemcd", rival, score) for score in SCORE_NAMES for rival in ("mcd", "std")),
    _beats("mcd", "std", "log_kl", stated=False),
    _beats("mcd", "std", "log_rd"),
    _beats("mcd", "std", "fscore", ".sparse", graphs=("knn", "scalefree")),
    _beats("mcd", "std", "fscore", ".erdos", graphs=("erdos",), stated=False),
    *(
        _trend(rival, "log_kl", "worsens", cause)
        for rival in ("mcd", "std")
        for cause in ("corruption", "nodes")
    ),
    _trend("edgemcd", "log_kl", "improves", "nodes"),
    _trend("edgemcd", "log_rd", "improves", "nodes"),
    _trend("mcd", "log_rd", "improves", "nodes"),
    Claim(
        "edgemcd_improves_quicker.log_rd",
        "With more nodes the RD of edgemcd falls by a larger factor than that of mcd",
        "log_rd",
        better=[{"method": "edgemcd"} | MOST, {"method": "mcd"} | FEWEST],
        worse=[{"method": "edgemcd"} | FEWEST, {"method": "mcd"} | MOST],
    ),
    _trend("std", "fscore", "worsens", "corruption"),
    _trend("std", "fscore", "improves", "nodes"),
    _trend("mcd", "fscore", "worsens", "nodes", graphs=("erdos",)),
    _trend("edgemcd", "fscore", "improves", "corruption"),
    _trend("mcd", "fscore", "improves", "corruption"),
]


def tally(ours: pd.DataFrame, reference: pd.DataFrame) -> pd.DataFrame:
    """For each claim, the cases in which it holds, and the decided ones that differ from the authors'."""
    rows = []
    for claim in CLAIMS:
        cases = claim.margins(ours).join(claim.margins(reference).add_suffix("_ref"), how="inner")
        error = np.sqrt(cases["variance_ref"] * (1 + cases["fits_ref"] / cases["fits"]))
        here, there = cases["margin"] > 0, cases["margin_ref"] > 0
        decided = cases["margin_ref"].abs() > DECIDED_ERRORS * error
        counts = {"holds": here, "holds_for_authors": there, "decided": decided}
        counts["reversed"] = decided & (here != there)
        counts["exceptions"] = cases["margin_ref"] < -EXCEPTION_ERRORS * np.sqrt(cases["variance_ref"])
        named = {"name": claim.name, "claim": claim.words, "cases": len(cases)}
        rows.append(named | {name: int(marks.sum()) for name, marks in counts.items()})
    return pd.DataFrame(rows).query("cases > 0")
