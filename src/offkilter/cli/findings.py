"""What a subcommand found, in the form that the output and the report share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from offkilter.core.arrays import Indices
from offkilter.core.detector import Detector
from offkilter.core.results import describe_flags
from offkilter.core.summary import Summary, summarise
from offkilter.core.wording import name_of
from offkilter.io.write import write_table

#: The flags that a report lists: what a page holds before it stops being read.
MOST_LISTED = 200


@dataclass
class Findings:
    """A fitted detector, and what to say of it. Each part is worked out once, when it is first needed.

    Attributes
    ----------
    unit : str
        What the rows of ``results`` are, in the plural.
    detector : Detector
    data : DataFrame
        The variables that were fitted.
    new : DataFrame, optional
        The observations to report on, if not the fitted ones.
    values : DataFrame, optional
        Row for row with ``results`` and under the names of ``parts``, the observed values.
    unused : DataFrame, optional
        Row for row, the categories that the detector was not given.
    ids : list of str
        The columns of the detector's results that name a row, if its index does not.
    further : dict
        More tables, each under the option that saves it.
    errors : dict, optional
        The errors in the observations reported on. They lead the summary, in place of those of the fit.
    fails : bool
        Whether the run is to end with status 1.
    details : callable
        Gives the further variables that a subcommand's own template needs.
    write : callable
        Saves the table of results.
    """

    unit: str
    detector: Detector
    data: pd.DataFrame
    new: pd.DataFrame | None = None
    values: pd.DataFrame | None = None
    unused: pd.DataFrame | None = None
    ids: list[str] = field(default_factory=list)
    further: dict[str, pd.DataFrame] = field(default_factory=dict)
    errors: dict[str, str] | None = None
    fails: bool = False
    details: Callable[["Findings"], dict[str, Any]] = lambda findings: {}
    write: Callable[[pd.DataFrame, Path], None] = write_table

    @cached_property
    def results(self) -> pd.DataFrame:
        """The results under the user's ids."""
        results = self.detector.results_ if self.new is None else self.detector.test(self.new)
        return results.set_index(self.ids) if self.ids else results

    @cached_property
    def parts(self) -> pd.DataFrame:
        """Row for row, the parts of each statistic."""
        return self.detector.explain() if self.new is None else self.detector.explain(self.new)

    @cached_property
    def flagged(self) -> Indices:
        """The positions of the flagged rows, most extreme first."""
        return self.detector.ranking(self.new)

    @cached_property
    def reasons(self) -> list[str]:
        """A sentence for each of ``flagged``."""
        return self.detector.reasons(self.new).tolist()

    @cached_property
    def summary(self) -> Summary:
        """The detector's summary. With ``new`` observations it lists their flags, not those of the fit."""
        has_unused = self.unused is not None and not self.unused.empty
        fit = self.detector.summary(self.unused if has_unused else None)
        if self.new is None and self.errors is None:
            return fit
        title, facts = fit.title, fit.facts
        if self.errors is not None:
            facts = self.errors | {name: fact for name, fact in facts.items() if "error" not in name}
        if self.new is not None:
            title += f": {self.unit} against the fit"
            facts = facts | {"tested rows": describe_flags(self.results, self.detector.alpha)}
        flags = self.results.iloc[self.flagged].loc[:, ["statistic", "pvalue"]]
        return summarise(title, facts, flags.assign(reason=self.reasons), fit.doubts)

    @property
    def has_pvalues(self) -> bool:
        """Without p-values, ``results`` lists only what was found."""
        return "pvalue" in self.results

    def table(self, explain: bool) -> pd.DataFrame:
        """The results with a ``reason`` for each flag, and with ``explain`` every part."""
        reasons = np.full(len(self.results), "", dtype=object)
        reasons[self.flagged] = self.reasons
        table = self.results.assign(reason=reasons)
        if not explain:
            return table
        names = [f"part: {name_of(name)}" for name in self.parts.columns]
        return pd.concat([table, pd.DataFrame(self.parts.to_numpy(), table.index, names)], axis=1)
