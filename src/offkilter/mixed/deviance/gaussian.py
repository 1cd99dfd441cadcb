"""A conditional Gaussian model on a decomposable graph: deviances, p-values and samples."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import xlogy

from offkilter.core.arrays import Floats, Indices
from offkilter.core.progress import announce
from offkilter.mixed.cells import Cells, rows_by_cell
from offkilter.mixed.deviance.null import Noise, Tables, add_continuous_terms, draw_noise, simulate_cells
from offkilter.mixed.deviance.regression import Regression
from offkilter.mixed.deviance.terms import Terms
from offkilter.mixed.table import MixedTable

#: Another level is said to be expected only if it is this many times as common as the row's own.
_CLEARLY_COMMONER = 3

#: Each variable's parents, in a perfect numbering with the discrete variables first.
Parents = Mapping[Hashable, Sequence[Hashable]]


def entropy_step(count: Indices) -> Floats:
    """``H(x) = G(x - 1) - G(x)`` with ``G(x) = x log x``, in a form that does not cancel for large x."""
    count = np.maximum(count, 1)
    return xlogy(count - 1, (count - 1) / count) - np.log(count)


class Multinomial:
    """One discrete variable given its parents: the counts in their ``cells``, and in those of its ``family``.

    Over a perfect numbering the terms add up to ``2 (sum H(cliques) - sum H(separators) - H(n))``.
    """

    def __init__(self, table: MixedTable, name: Hashable, parents: Sequence[Hashable]) -> None:
        self.name, self.cells, self.family = name, Cells(table, parents), Cells(table, [*parents, name])

    def test(self, table: MixedTable, own: bool) -> Terms:
        """The terms of new rows, which join the counts, or of ``own`` rows, which are in them already."""
        family, parent = (
            entropy_step(cells.counts + (not own))[cells.locate(table.codes, table.n_rows)]
            for cells in (self.family, self.cells)
        )
        return Terms(2 * (family - parent))

    def with_details(self, table: MixedTable, terms: Terms, own: bool) -> Terms:
        """The ``terms``, with the commonest level in each row's cell if the row's own is clearly rarer."""
        codes, counts = self.family.codes(), self.family.counts
        parent = self.cells.locate(codes, self.family.n_cells)
        order = np.lexsort((-counts[:-1], parent))
        commonest = np.append(order[np.unique(parent[order], return_index=True)[1]], -1)
        usual = commonest[self.cells.locate(table.codes, table.n_rows)]
        observed = np.maximum(counts[self.family.locate(table.codes, table.n_rows)], 1)
        is_clear = counts[usual] >= _CLEARLY_COMMONER * observed
        return terms._replace(expected=np.where(is_clear, codes[self.name][usual], np.nan))


class Null(NamedTuple):
    """The simulated deviances that serve some ``rows``, and the number of terms left out of each."""

    rows: Indices
    deviance: Floats
    n_left_out: Floats


class ConditionalGaussian:
    """The counts and regressions of a table, factorised along a perfect numbering. It holds no rows."""

    def __init__(
        self, table: MixedTable, parents: Parents, homogeneous: bool = False, as_printed: bool = False
    ) -> None:
        self.parents, self.order, self.n_rows = parents, list(parents), table.n_rows
        self.homogeneous, self.as_printed = homogeneous, as_printed
        self.multinomials = {v: Multinomial(table, v, parents[v]) for v in parents if v in table.codes}
        self.regressions = {
            v: Regression(table, v, parents[v], homogeneous) for v in parents if v in table.values
        }

    @property
    def factors(self) -> list[Multinomial | Regression]:
        """Each variable given its parents, in their numbering."""
        return [*self.multinomials.values(), *self.regressions.values()]

    def terms(self, table: MixedTable, own: bool, detailed: bool) -> Terms:
        """The terms of new rows; or if ``table`` is the model's ``own``, of each row against the others."""
        terms = Terms.blank(table.n_rows, len(self.order), detailed)
        for k, factor in enumerate(self.factors):
            found = factor.test(table, own)
            terms.put(np.s_[:, k], factor.with_details(table, found, own) if detailed else found)
        return terms

    def nulls(self, table: MixedTable, own: bool, n_draws: int, seed: int) -> Iterator[Null]:
        """One null per distinct cell of new rows. One serves all ``own`` rows: each is already counted."""
        noise = draw_noise(len(self.multinomials), len(self.regressions), n_draws, seed)
        if own:
            nowhere = np.full(len(self.order), -1)
            yield Null(np.arange(table.n_rows), *self._null(noise, nowhere, nowhere, self.n_rows))
            return
        patterns = Cells(table, list(self.multinomials))
        codes, (family_offset, parent_offset) = patterns.codes(), self._offsets()
        family, parent = np.full((2, patterns.n_cells, len(self.order)), -1)
        for k, factor in enumerate(self.factors):
            parent[:, k] = parent_offset[k] + factor.cells.locate(codes, patterns.n_cells)
            if isinstance(factor, Multinomial):
                family[:, k] = family_offset[k] + factor.family.locate(codes, patterns.n_cells)
        for pattern, rows in rows_by_cell(patterns.locate(table.codes, table.n_rows)).items():
            announce("Testing new rows", pattern / patterns.n_cells)
            yield Null(rows, *self._null(noise, family[pattern], parent[pattern], self.n_rows + 1))

    def _null(self, noise: Noise, family: Indices, parent: Indices, n_rows: int) -> tuple[Floats, Floats]:
        drawn = np.empty(noise.uniform.shape, dtype=np.intp)
        deviance, n_left_out = np.zeros((2, noise.uniform.shape[1]))
        simulate_cells(self._tables, noise.uniform, family, parent, drawn, deviance)
        pooled_rows, extra_df = n_rows if self.homogeneous else 0, int(self.as_printed)
        add_continuous_terms(
            self._tables, noise, family, parent, drawn, pooled_rows, extra_df, deviance, n_left_out
        )
        return deviance, n_left_out

    def sample(self, like: MixedTable, n_rows: int, rng: np.random.Generator) -> MixedTable:
        """Independent rows from the fitted model, with the columns and levels of ``like``."""
        uniform = rng.random((len(self.multinomials), n_rows))
        drawn, nowhere = np.empty(uniform.shape, dtype=np.intp), np.full(len(self.order), -1)
        simulate_cells(self._tables, uniform, nowhere, nowhere, drawn, np.zeros(n_rows))
        families = drawn - self._offsets()[0][:-1, None]
        codes = {
            v: factor.family.codes()[v][families[k]]
            for k, (v, factor) in enumerate(self.multinomials.items())
        }
        values = {v: np.zeros(n_rows) for v in self.regressions}
        table = replace(like, codes=codes, values=values, complete=np.ones(n_rows, dtype=bool))
        for v, regression in self.regressions.items():
            values[v][:] = regression.sample(table, rng)
        return table

    def _offsets(self) -> tuple[Indices, Indices]:
        """Where each variable's family cells, and its parent cells, begin in `Tables`."""
        families = [len(factor.family.counts) for factor in self.multinomials.values()]
        return np.cumsum([0, *families]), np.cumsum([0, *(len(f.cells.counts) for f in self.factors)])

    @cached_property
    def _tables(self) -> Tables:
        """The counts, laid out for simulation."""
        family_offset, parent_offset = self._offsets()
        families = [factor.family for factor in self.multinomials.values()]
        anchors, link_offset, links, starts, residual_df = [], [], list[Indices](), [], []
        for k, factor in enumerate(self.factors):
            cells, before = factor.cells, [u for u in self.parents[factor.name] if u in self.multinomials]
            anchors.append(anchor := self.order.index(before[-1]) if before else -1)
            link_offset.append(sum(map(len, links)) - (family_offset[anchor] if before else 0))
            codes, n_cells = (families[anchor].codes(), families[anchor].n_cells) if before else ({}, 1)
            links.append(parent_offset[k] + cells.locate(codes, n_cells))
            starts.append(k * self.n_rows + np.cumsum(cells.counts) - cells.counts)
            residual_df.append(factor.residual_df() if isinstance(factor, Regression) else 0 * cells.counts)
        family_count = _joined([family.counts for family in families])
        return Tables(
            np.array(anchors, dtype=np.intp),
            np.array(link_offset, dtype=np.intp),
            _joined(links),
            _joined([factor.cells.counts for factor in self.factors]),
            _joined(starts),
            _joined(residual_df),
            np.repeat(np.arange(len(family_count)), family_count),
            family_count,
            entropy_step(np.arange(self.n_rows + 2)),
        )

    def __getstate__(self) -> dict[str, Any]:
        """Without `_tables`, which grow with the rows and follow from the counts."""
        return {name: value for name, value in vars(self).items() if name != "_tables"}


def _joined(arrays: list[Indices]) -> Indices:
    return np.concatenate([np.empty(0, dtype=np.intp), *arrays])
