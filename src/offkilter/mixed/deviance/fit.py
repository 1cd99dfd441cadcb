"""A table with its fitted model: which model and which null each row meets."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from offkilter.core.arrays import Floats, Indices, Mask
from offkilter.mixed.deviance.gaussian import ConditionalGaussian
from offkilter.mixed.deviance.marginal import MarginalModel
from offkilter.mixed.deviance.null import tail_probability
from offkilter.mixed.deviance.terms import Terms
from offkilter.mixed.graph.decomposition import Decomposition
from offkilter.mixed.table import MixedTable


@dataclass(frozen=True)
class Fit:
    """The ``model`` of the ``kept`` rows of a ``table``. The others are tested as new rows are."""

    table: MixedTable
    kept: Mask
    parts: Decomposition
    model: ConditionalGaussian | MarginalModel

    @classmethod
    def of(
        cls, table: MixedTable, kept: Mask, parts: Decomposition, homogeneous: bool, as_printed: bool = False
    ) -> "Fit":
        fitted = table.rows(kept)
        if not fitted.has(parts.order).all():
            return cls(table, kept, parts, MarginalModel(fitted, parts.parents, homogeneous))
        return cls(table, kept, parts, ConditionalGaussian(fitted, parts.parents, homogeneous, as_printed))

    def for_new_rows(self, incomplete: bool) -> "Fit":
        """The fit without its rows, or only without their labels if new rows may be ``incomplete``.

        Those need the kept rows, which are fitted again for each pattern of missing values.
        """
        is_marginal = isinstance(self.model, MarginalModel)
        table = self.table.rows(self.kept & (incomplete or is_marginal))
        kept = np.ones(table.n_rows, dtype=bool)
        table = replace(table, index=pd.RangeIndex(len(kept)), complete=kept, missing_cells=None)
        if is_marginal:
            return Fit.of(table, kept, self.parts, self.model.homogeneous)
        return Fit(table, kept, self.parts, self.model)

    def terms(self, new: MixedTable | None = None, detailed: bool = False) -> Terms:
        """The terms of new rows, or of the table's own."""
        asked = self.table if new is None else new
        own = self.kept if new is None else np.zeros(asked.n_rows, dtype=bool)
        terms = Terms.blank(asked.n_rows, len(self.parts.order), detailed)
        tests = [(own, self.model, True)] if own.any() else []
        tests += [(rows, model, False) for rows, model in self._models(asked, ~own)]
        for rows, model, is_own in tests:
            found = model.terms(asked.rows(rows), is_own, detailed)
            if rows.all():
                return found
            terms.put(rows, found)
        return terms

    def nulls(
        self, new: MixedTable | None, terms: Terms, n_draws: int, seed: int, margin: float
    ) -> Iterator[tuple[Indices, Floats, Floats]]:
        """For each set of rows that share a null: the rows, its draws, and what each row adds to those.

        A row's deviance is compared with the draws plus its shift. The shift is the ``margin`` that every
        row is allowed, less 1 for each term left out of the row; each term left out of a draw adds 1 to it.
        That is the mean of a term in a large cell, without which a row would look the more ordinary the
        rarer its cell. Observed and simulated rows are treated alike, so the test stays exact. The printed
        null makes no such correction.
        """
        asked = self.table if new is None else new
        weight = 0 if self.model.as_printed else 1
        shifts = margin - weight * terms.n_left_out
        for chosen, model in self._models(asked, np.ones(asked.n_rows, dtype=bool)):
            positions = np.flatnonzero(chosen)
            for null in model.nulls(asked.rows(chosen), new is None, n_draws, seed):
                rows = positions[null.rows]
                yield rows, null.deviance + weight * null.n_left_out, shifts[rows]

    def pvalues(
        self, new: MixedTable | None, terms: Terms, n_draws: int, seed: int, margin: float
    ) -> tuple[Floats, Floats]:
        """The p-values of new rows or of the table's own, and for the latter their null distribution.

        Where missing values give the table's rows different nulls, each has its share of the draws.
        """
        deviance = terms.total
        pvalues, pooled = np.empty(len(deviance)), np.empty(n_draws)
        owner = np.arange(n_draws) * len(deviance) // n_draws
        for rows, draws, shifts in self.nulls(new, terms, n_draws, seed, margin):
            pvalues[rows] = tail_probability(draws, deviance[rows] - shifts)
            if new is None:
                np.copyto(pooled, draws + margin, where=np.isin(owner, rows))
        return pvalues, pooled

    def complete_model(self) -> ConditionalGaussian | None:
        """The model of the kept rows that are complete, if there are any."""
        if isinstance(self.model, ConditionalGaussian):
            return self.model
        if not (whole := self.model.table.has(self.parts.order)).any():
            return None
        return ConditionalGaussian(self.model.table.rows(whole), self.parts.parents, self.model.homogeneous)

    def _models(
        self, asked: MixedTable, chosen: Mask
    ) -> Iterator[tuple[Mask, ConditionalGaussian | MarginalModel]]:
        """The model for each ``chosen`` row: the marginal one if it lacks a value, whatever was fitted."""
        incomplete = chosen & ~asked.has(self.parts.order)
        if (whole := chosen & ~incomplete).any():
            yield whole, self.model
        if incomplete.any():
            fitted = self.table.rows(self.kept)
            yield incomplete, MarginalModel(fitted, self.parts.parents, self.model.homogeneous)
