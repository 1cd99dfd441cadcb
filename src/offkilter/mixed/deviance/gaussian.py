"""A conditional Gaussian model on a decomposable graph: deviances, p-values and samples."""

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from offkilter.core.arrays import Floats, Indices
from offkilter.core.progress import announce
from offkilter.mixed.cells import Cells, discrete_term, entropy_step, rows_by_cell
from offkilter.mixed.deviance.null import Noise, Tables, add_continuous_terms, draw_noise, simulate_cells
from offkilter.mixed.deviance.regression import LEFT_OUT, Regression, Status
from offkilter.mixed.graph.decomposition import Decomposition
from offkilter.mixed.table import MixedTable

#: Another level is said to be expected only if it is this many times as common as the row's own.
_CLEARLY_COMMONER = 3


class Terms(NamedTuple):
    """By row and by variable in the perfect numbering: the share of the deviance, and its `Status`.

    Detailed terms also hold the ``expected`` value or level code (NaN if there is none), and for each
    continuous variable its normal ``score`` and its ``studentized`` residual on ``df`` degrees of freedom.
    Otherwise those four are empty.
    """

    deviance: Floats
    status: np.ndarray
    expected: Floats
    score: Floats
    studentized: Floats
    df: Floats

    @classmethod
    def blank(cls, n_rows: int, n_variables: int, detailed: bool) -> "Terms":
        shape, details = (n_rows, n_variables), (n_rows, n_variables * detailed)
        status = np.full(shape, Status.REGULAR, dtype=np.int8, order="F")
        expected, studentized, df = np.full((3, *details), np.nan)
        return cls(np.zeros(shape, order="F"), status, expected, np.zeros(details), studentized, df)

    def rows(self, chosen: Indices) -> "Terms":
        return Terms(*(part[chosen] for part in self))  # type: ignore[arg-type]

    def put(self, place: Any, other: "Terms") -> None:
        """Write ``other`` into a part of these terms, with its details if both have them."""
        for mine, theirs in zip(self, other, strict=True):
            if mine.size and theirs.size:
                mine[place] = theirs

    @property
    def total(self) -> Floats:
        """Each row's deviance, summed by column so that it is the same alone and among other rows."""
        return sum(self.deviance.T, np.zeros(len(self.deviance)))

    @property
    def n_left_out(self) -> Floats:
        return np.isin(self.status, LEFT_OUT).sum(axis=1, dtype=float)


class Null(NamedTuple):
    """The simulated deviances that serve some ``rows``, and the number of terms left out of each."""

    rows: Indices
    deviance: Floats
    n_left_out: Floats


class ConditionalGaussian:
    """The counts and regressions of a table, factorised along a perfect numbering."""

    def __init__(self, table: MixedTable, parts: Decomposition, homogeneous: bool, as_printed: bool) -> None:
        self.table, self.order = table, parts.order
        self.homogeneous, self.as_printed = homogeneous, as_printed
        self.discrete_parents = {v: [u for u in parts.parents[v] if u in table.codes] for v in self.order}
        self.regressors = {v: [u for u in parts.parents[v] if u in table.values] for v in self.order}
        distinct = {names: Cells(table, names) for names in set(map(tuple, self.discrete_parents.values()))}
        self.parents = {v: distinct[tuple(names)] for v, names in self.discrete_parents.items()}
        self.families = {v: Cells(table, [*parts.parents[v], v]) for v in self.order if v in table.codes}
        self.regressions = {
            v: Regression(table.matrix(self.regressors[v]), table.values[v], self.parents[v], homogeneous)
            for v in self.order
            if v in table.values
        }
        self._family_offset = _offsets({v: len(cells.counts) for v, cells in self.families.items()})
        self._parent_offset = _offsets({v: len(cells.counts) for v, cells in self.parents.items()})
        self._tables = self._lay_out()

    def terms(self, new: MixedTable | None = None, detailed: bool = False) -> Terms:
        """Each new row against the fitted rows, or each of those against the others."""
        asked, added = (self.table, 0) if new is None else (new, 1)
        terms = Terms.blank(asked.n_rows, len(self.order), detailed)

        def locate(cells: Cells) -> Indices:
            return cells.of_row if new is None else cells.locate(new.codes, new.n_rows)

        for k, v in enumerate(self.order):
            parent = locate(self.parents[v])
            if v in self.families:
                count = self.families[v].counts[locate(self.families[v])]
                terms.deviance[:, k] = discrete_term(count + added, self.parents[v].counts[parent] + added)
                if detailed:
                    terms.expected[:, k] = self._usual_level(v, parent, count)
                continue
            regression, given = (
                self.regressions[v],
                (asked.matrix(self.regressors[v]), asked.values[v], parent),
            )
            found = (regression.own_terms, regression.own_status) if new is None else regression.test(*given)
            terms.deviance[:, k], terms.status[:, k] = found
            if detailed:
                details = regression.residuals(*given, found[0], new is None)
                terms.expected[:, k], terms.score[:, k], terms.studentized[:, k], terms.df[:, k] = details
        return terms

    def _usual_level(self, v: Hashable, parent: Indices, count: Indices) -> Floats:
        """The commonest level in each row's parent cell, if it is clearly commoner than the row's own."""
        family, cells = self.families[v], self.parents[v]
        parent_of_family = cells.of_row[family.example]
        order = np.lexsort((-family.counts[:-1], parent_of_family))
        commonest = np.append(order[np.unique(parent_of_family[order], return_index=True)[1]], -1)[parent]
        level = self.table.codes[v][family.example[commonest]]
        return np.where(family.counts[commonest] >= _CLEARLY_COMMONER * np.maximum(count, 1), level, np.nan)

    def nulls(self, asked: MixedTable, as_new: bool, n_draws: int, seed: int) -> Iterator[Null]:
        """One null per distinct cell of new rows. One serves all fitted rows: each is already counted."""
        noise = draw_noise(len(self.families), len(self.regressions), n_draws, np.random.default_rng(seed))
        if not as_new:
            nowhere = np.full(len(self.order), -1)
            yield Null(np.arange(asked.n_rows), *self._null(noise, nowhere, nowhere, self.table.n_rows))
            return
        patterns = Cells(asked, list(self.families))
        codes = {v: column[patterns.example] for v, column in asked.codes.items()}
        family, parent = np.full((2, patterns.n_cells, len(self.order)), -1)
        for k, v in enumerate(self.order):
            parent[:, k] = self._parent_offset[v] + self.parents[v].locate(codes, patterns.n_cells)
            if v in self.families:
                family[:, k] = self._family_offset[v] + self.families[v].locate(codes, patterns.n_cells)
        for pattern, rows in rows_by_cell(patterns.of_row).items():
            announce("Testing new rows", pattern / patterns.n_cells)
            yield Null(rows, *self._null(noise, family[pattern], parent[pattern], self.table.n_rows + 1))

    def _null(self, noise: Noise, family: Indices, parent: Indices, n_rows: int) -> tuple[Floats, Floats]:
        drawn = np.empty(noise.uniform.shape, dtype=np.intp)
        deviance, n_left_out = np.zeros((2, noise.uniform.shape[1]))
        simulate_cells(self._tables, noise.uniform, family, parent, drawn, deviance)
        pooled_rows, extra_df = n_rows if self.homogeneous else 0, int(self.as_printed)
        add_continuous_terms(
            self._tables, noise, family, parent, drawn, pooled_rows, extra_df, deviance, n_left_out
        )
        return deviance, n_left_out

    def sample(self, n_rows: int, rng: np.random.Generator) -> dict[Hashable, np.ndarray]:
        """Independent rows from the fitted model, as level codes and numbers."""
        uniform = rng.random((len(self.families), n_rows))
        drawn, nowhere = np.empty(uniform.shape, dtype=np.intp), np.full(len(self.order), -1)
        simulate_cells(self._tables, uniform, nowhere, nowhere, drawn, np.zeros(n_rows))
        columns: dict[Hashable, np.ndarray] = {}
        for (v, cells), family in zip(self.families.items(), drawn, strict=True):
            columns[v] = self.table.codes[v][cells.example[family - self._family_offset[v]]]
        for v, regression in self.regressions.items():
            x = np.array([columns[u] for u in self.regressors[v]]).reshape(-1, n_rows).T
            columns[v] = regression.sample(x, self.parents[v].locate(columns, n_rows), rng)
        return columns

    def _lay_out(self) -> Tables:
        anchor, link_offset, links, starts, residual_df = [], [], [], [], []
        n_links = 0
        for k, (v, cells) in enumerate(self.parents.items()):
            if self.discrete_parents[v]:
                last = self.discrete_parents[v][-1]
                anchor.append(self.order.index(last))
                link_offset.append(n_links - self._family_offset[last])
                links.append(self._parent_offset[v] + cells.of_row[self.families[last].example])
            else:
                anchor.append(-1)
                link_offset.append(n_links)
                links.append(np.array([self._parent_offset[v]]))
            n_links += len(links[-1])
            starts.append(k * self.table.n_rows + np.cumsum(cells.counts) - cells.counts)
            residual_df.append(
                self.regressions[v].residual_df() if v in self.regressions else 0 * cells.counts
            )
        return Tables(
            np.array(anchor, dtype=np.intp),
            np.array(link_offset, dtype=np.intp),
            _joined(links),
            _joined([cells.counts for cells in self.parents.values()]),
            _joined(starts),
            _joined(residual_df),
            _joined([self._family_offset[v] + np.sort(cells.of_row) for v, cells in self.families.items()]),
            _joined([cells.counts for cells in self.families.values()]),
            entropy_step(np.arange(self.table.n_rows + 2)),
        )


def _offsets(sizes: dict[Hashable, int]) -> dict[Hashable, int]:
    return dict(zip(sizes, np.cumsum([0, *sizes.values()]).tolist(), strict=False))


def _joined(arrays: list[Indices]) -> Indices:
    return np.concatenate([np.empty(0, dtype=np.intp), *arrays])
