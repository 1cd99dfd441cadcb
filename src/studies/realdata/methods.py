"""Each method as a function from a table to a score for every row, on the input that suits it best."""

from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import IsolationForest

from offkilter import MCD, MRCD, MixedDetector, Scanner
from offkilter.core.arrays import Floats

#: Our detectors are compared at Scanner's default level.
ALPHA = 0.01
#: robpy's DDC and the robust MixedDetector take minutes on a wider table.
WIDEST_FOR_SLOW = 40

OURS: dict[str, Callable[[], Any]] = {
    "scanner": Scanner,
    "mcd": lambda: MCD(ALPHA, missing="drop"),
    "mcd_transform": lambda: MCD(ALPHA, missing="drop", transform="auto"),
    "mcd_marginal": lambda: MCD(ALPHA, missing="marginal"),
    "mrcd": lambda: MRCD(ALPHA, missing="drop"),
    "mixed": lambda: MixedDetector(alpha=ALPHA, missing="drop"),
    "mixed_robust": lambda: MixedDetector(alpha=ALPHA, missing="drop", robust=True),
    "mixed_marginal": lambda: MixedDetector(alpha=ALPHA, missing="marginal"),
}
#: These equal their plain twins on complete data, so only the everyday tables are given to them.
MARGINAL = ("mcd_marginal", "mixed_marginal")


class RefusalError(Exception):
    """A method cannot take this table, or would take minutes."""


@dataclass(frozen=True)
class Answer:
    """Higher scores are odder. Only our detectors flag without a quota, and only Scanner names one column."""

    scores: Floats
    flags: pd.Series | None = None
    columns: pd.Series | None = None
    #: The answers of Scanner's single views, which come from the same fit.
    views: dict[str, "Answer"] = field(default_factory=dict)


def input_for(method: str, frame: pd.DataFrame) -> pd.DataFrame:
    """The columns that one of our detectors takes."""
    return frame.select_dtypes("number") if method.startswith(("mcd", "mrcd")) else frame


def fitted(method: str, frame: pd.DataFrame) -> Any:
    """One of our detectors, fitted to the columns that it takes."""
    if method == "mixed_robust" and frame.shape[1] > WIDEST_FOR_SLOW:
        raise RefusalError
    return OURS[method]().fit(input_for(method, frame))


def answer(method: str, frame: pd.DataFrame, with_levels: bool = False) -> Answer:
    """Fit ``method`` to ``frame``. ``with_levels`` gives the peers a column for each level of a category."""
    if method in OURS:
        results = fitted(method, frame).results_
        views = {
            view: Answer(_ranks(results[name]), results[name] >= -np.log(ALPHA))
            for view, name in (("cells", "cell_statistic"), ("rows", "row_statistic"))
            if name in results
        }
        return Answer(_ranks(results["statistic"]), results["outlier"], results.get("column"), views)
    if method == "outliertree":
        return Answer(_outlier_tree(frame))
    # Dummies only blur a wrong number, so a peer gets them only where a category is at fault.
    numbers = (pd.get_dummies(frame) if with_levels else frame.select_dtypes("number")).astype(float)
    numbers = numbers.fillna(numbers.median()).loc[:, numbers.nunique() > 1]
    return Answer(_ON_NUMBERS[method](numbers))


def _ranks(statistic: pd.Series) -> Floats:
    return statistic.rank().fillna(0).to_numpy()


def _forest(numbers: pd.DataFrame) -> Floats:
    return np.asarray(-IsolationForest(random_state=0).fit(numbers).score_samples(numbers))


def _ecod(numbers: pd.DataFrame) -> Floats:
    return np.asarray(import_module("pyod.models.ecod").ECOD().fit(numbers.to_numpy()).decision_scores_)


def _knn(numbers: pd.DataFrame) -> Floats:
    standard = ((numbers - numbers.mean()) / numbers.std()).to_numpy()
    return np.asarray(import_module("pyod.models.knn").KNN().fit(standard).decision_scores_)


def _ddc(numbers: pd.DataFrame) -> Floats:
    """The largest residual, after logarithms where they lessen skewness. It refuses coarse columns."""
    usable = numbers.loc[:, (numbers.nunique() > 3) & ((numbers - numbers.median()).abs().median() > 0)]
    if not 2 <= usable.shape[1] <= WIDEST_FOR_SLOW:
        raise RefusalError
    logs = usable.where(usable > 0).apply(np.log)
    helped = logs.columns[logs.notna().all() & (logs.skew().abs() < usable.skew().abs())]
    fit = import_module("robpy.outliers.ddc").DDC().fit(usable.assign(**dict(logs[helped].items())))
    return np.asarray(np.nan_to_num(np.abs(fit.standardized_residuals_)).max(axis=1))


def _outlier_tree(frame: pd.DataFrame) -> Floats:
    """It scores only the rows that it flags; the others tie."""
    words = frame.select_dtypes(exclude=["number", "bool"]).columns
    tree = import_module("outliertree").OutlierTree(nthreads=1)
    found = tree.fit(
        frame.astype(dict.fromkeys(words, "category")), outliers_print=None, return_outliers=True
    )
    return np.asarray(-found["outlier_score"].astype(float).fillna(1).to_numpy())


_ON_NUMBERS = {"forest": _forest, "ecod": _ecod, "knn": _knn, "ddc": _ddc}
