"""The penalised likelihood of a complete set of variables; a graph's is a signed sum of these."""

import math
from collections.abc import Iterator
from functools import cache, lru_cache

import numpy as np

from offkilter.core.arrays import Floats, Indices
from offkilter.core.compilation import compiled
from offkilter.mixed.cells import Cells, rows_by_cell
from offkilter.mixed.table import MixedTable

#: A variance this small beside that of the whole column, or beside its own before regression, is zero.
_FLAT, _COLLINEAR = 1e-22, 1e-12
#: The memory for remembered cells: enough for every set that a search on 50 columns comes back to.
_CACHE_BYTES = 2**27
#: Sets of available rows whose scores are remembered; each holds a copy of its columns.
_MOST_SUBTABLES = 64
#: An edge is judged on this many rows at least, as a whole graph is.
FEWEST_ROWS_TO_LEARN = 10

#: The share of its parameters that an empty cell is charged. At 1, a cell that cannot occur (two one-hot
#: columns both set) bars real edges; at 0, any two variables with many levels look dependent.
EMPTY_CELL_WEIGHT = 0.25


def members(variables: int) -> Iterator[int]:
    """The positions in a set of variables, which is held as the bits of an integer."""
    while variables:
        lowest = variables & -variables
        yield lowest.bit_length() - 1
        variables ^= lowest


class Scores:
    """``-2 log L + penalty * parameters`` of the saturated model on any set of columns, cached.

    Counting works on the distinct discrete rows, so its cost follows the cells observed.
    """

    def __init__(
        self,
        table: MixedTable,
        criterion: str,
        homogeneous: bool,
        empty_cell_weight: float = EMPTY_CELL_WEIGHT,
    ) -> None:
        self.names = table.variables
        self.discrete, self.varying = _kinds(table)
        self._n_rows, self._homogeneous = table.n_rows, homogeneous
        self._empty_cell_weight = empty_cell_weight
        self._penalty = math.log(table.n_rows) if criterion == "bic" else 2.0
        patterns = Cells(table, table.discrete)
        self._pattern_counts = patterns.counts[:-1]
        place = {name: k for k, name in enumerate(self.names)}
        self._codes = {place[name]: codes for name, codes in patterns.codes().items()}
        self._n_levels = {place[name]: len(levels) for name, levels in table.levels.items()}
        self._column = {place[name]: j for j, name in enumerate(table.continuous)}
        values = table.matrix(table.continuous)
        values -= values.mean(axis=0)
        deviations = np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 1)
        self._log_variance = 2 * np.log(deviations)
        values /= deviations
        self._correlation = values.T @ values / self._n_rows
        pattern_of_row = patterns.locate(table.codes, table.n_rows)
        self._values, self._weights, self._pattern_of_row = _condense(values, pattern_of_row)
        self._known = {0: 0.0}
        self._cells = lru_cache(max(16, _CACHE_BYTES // (16 * patterns.n_cells)))(self._find_cells)

    def __call__(self, variables: int) -> float:
        if variables not in self._known:
            discrete = variables & self.discrete
            if variables == discrete:
                self._known[variables] = self._multinomial(discrete)
            else:
                self._known[variables] = self(discrete) + self._gaussian(discrete, variables ^ discrete)
        return self._known[variables]

    def edge(self, u: int, v: int, separator: int) -> float:
        """The change in a graph's score when u and v, whose common neighbours are given, are joined."""
        both = self(separator | 1 << u | 1 << v)
        if math.isinf(both):
            return math.inf
        return both + self(separator) - self(separator | 1 << u) - self(separator | 1 << v)

    def charge(self, u: int, v: int, separator: int) -> tuple[float, int]:
        """The part of `edge` that is penalty, and the number of rows that the edge is judged on."""
        sets = (separator | 1 << u | 1 << v, separator, separator | 1 << u, separator | 1 << v)
        both, neither, first, second = map(self._n_parameters, sets)
        return self._penalty * (both + neither - first - second), self._n_rows

    def _n_parameters(self, variables: int) -> float:
        discrete = variables & self.discrete
        n_continuous = (variables ^ discrete).bit_count()
        return self._charged_cells(discrete) - 1 + self._n_gaussian(discrete, n_continuous)

    def _n_gaussian(self, discrete: int, size: int) -> float:
        n_cells = self._charged_cells(discrete)
        return n_cells * size + (1 if self._homogeneous else n_cells) * size * (size + 1) / 2

    def _find_cells(self, discrete: int) -> tuple[Indices, Floats]:
        """The cell of each distinct discrete row, and the number of rows in each cell."""
        if not discrete:
            return np.zeros_like(self._pattern_counts), np.array([float(self._n_rows)])
        last = discrete.bit_length() - 1
        coarser, counts = self._cells(discrete ^ 1 << last)
        keys = coarser * self._n_levels[last] + self._codes[last]
        if len(counts) * self._n_levels[last] > 4 * len(keys):
            keys = np.unique(keys, return_inverse=True)[1]
        totals = np.bincount(keys, self._pattern_counts).astype(float)
        return (np.cumsum(totals > 0) - 1)[keys], totals[totals > 0]

    def _charged_cells(self, discrete: int) -> float:
        observed = len(self._cells(discrete)[1])
        empty = math.prod(float(len(self._cells(1 << k)[1])) for k in members(discrete)) - observed
        return observed + self._empty_cell_weight * empty

    def _multinomial(self, discrete: int) -> float:
        counts = self._cells(discrete)[1]
        n_parameters = self._charged_cells(discrete) - 1
        return -2 * float(counts @ np.log(counts / self._n_rows)) + self._penalty * n_parameters

    def _gaussian(self, discrete: int, continuous: int) -> float:
        """The score of the continuous variables given the cell.

        A cell whose covariance is singular has no maximum likelihood. It is charged for its parameters
        but scored under the mean and covariance of all rows, so it can never earn an edge.
        """
        columns = np.array([self._column[k] for k in members(continuous)])
        size, n_rows = len(columns), self._n_rows
        overall = self._correlation[np.ix_(columns, columns)]
        overall_log_det = _log_det(overall.copy()) if n_rows > size + 1 else math.nan
        if math.isnan(overall_log_det):
            return math.inf
        cell_of_pattern, counts = self._cells(discrete)
        constant = n_rows * (size * math.log(2 * math.pi) + float(self._log_variance[columns].sum()))
        constant += self._penalty * self._n_gaussian(discrete, size)
        if not discrete:
            return constant + n_rows * (overall_log_det + size)
        means = np.zeros((len(counts), size))
        scatter = np.zeros((1 if self._homogeneous else len(counts), size, size))
        cell_of_row = cell_of_pattern[self._pattern_of_row]
        _moments(self._values, self._weights, columns, cell_of_row, counts, means, scatter)
        if self._homogeneous:
            log_det = _log_det(scatter[0] / n_rows) if n_rows > len(counts) + size else math.nan
            return constant + n_rows * ((overall_log_det if math.isnan(log_det) else log_det) + size)
        return constant + _cell_deviances(counts, means, scatter, np.linalg.inv(overall), overall_log_det)


class AvailableScores:
    """`Scores` with missing values: each edge is judged on the rows that hold the columns concerned."""

    def __init__(self, table: MixedTable, criterion: str, homogeneous: bool) -> None:
        self.names = table.variables
        self.discrete, self.varying = _kinds(table)
        self._table, self._options = table, (criterion, homogeneous)
        self._incomplete = sum(1 << int(k) for k in np.flatnonzero(table.missing(self.names).any(axis=0)))
        self._scores = lru_cache(_MOST_SUBTABLES)(self._score_rows)
        self.edge = cache(self._edge)

    def _edge(self, u: int, v: int, separator: int) -> float:
        scores, *place = self._locate(u, v, separator)
        return math.inf if scores is None else scores.edge(*place)

    def charge(self, u: int, v: int, separator: int) -> tuple[float, int]:
        scores, *place = self._locate(u, v, separator)
        return (0.0, self._table.n_rows) if scores is None else scores.charge(*place)

    def _locate(self, u: int, v: int, separator: int) -> tuple[Scores | None, int, int, int]:
        """The scores of the available rows, and the edge's place among their columns."""
        columns = separator | 1 << u | 1 << v | ((1 << len(self.names)) - 1) & ~self._incomplete
        place = {k: position for position, k in enumerate(members(columns))}
        return self._scores(columns), place[u], place[v], sum(1 << place[k] for k in members(separator))

    def _score_rows(self, columns: int) -> Scores | None:
        names = [self.names[k] for k in members(columns)]
        table = self._table.only(names).rows(self._table.has(names))
        return Scores(table, *self._options) if table.n_rows >= FEWEST_ROWS_TO_LEARN else None


def _kinds(table: MixedTable) -> tuple[int, int]:
    """The set of the discrete variables, and that of all but those with one level."""
    names, levels = table.variables, table.levels
    discrete = sum(1 << k for k, name in enumerate(names) if name in levels)
    return discrete, sum(1 << k for k, name in enumerate(names) if len(levels.get(name, ())) != 1)


def _condense(values: Floats, patterns: Indices) -> tuple[Floats, Floats, Indices]:
    """Weighted rows, and their patterns, with the same mean and scatter in each pattern as the data.

    A pattern with many rows becomes two per column: its mean plus and minus each row of a QR factor.
    That saves a fifth to two fifths of the time of learning from a long table.
    """
    size = values.shape[1]
    large = np.bincount(patterns)[patterns] > (4 * size if size else len(values))
    rows, weights, owners = [values[~large]], [np.ones(np.count_nonzero(~large))], [patterns[~large]]
    values = values[large]
    for pattern, own in rows_by_cell(patterns[large]).items():
        mean = values[own].mean(axis=0)
        axes = np.asarray(np.linalg.qr(values[own] - mean, mode="r")) * math.sqrt(size / len(own))
        rows += [mean + axes, mean - axes]
        weights.append(np.full(2 * size, len(own) / (2 * size)))
        owners.append(np.full(2 * size, pattern))
    return np.ascontiguousarray(np.concatenate(rows)), np.concatenate(weights), np.concatenate(owners)


@compiled
def _moments(
    values: Floats,
    weights: Floats,
    columns: Indices,
    cell_of_row: Indices,
    counts: Floats,
    means: Floats,
    scatter: Floats,
) -> None:
    """Cell means, and the lower triangle of the scatter about them: per cell, or pooled into one."""
    size = len(columns)
    for row in range(len(values)):
        cell = cell_of_row[row]
        for a in range(size):
            means[cell, a] += weights[row] * values[row, columns[a]]
    for cell in range(len(counts)):
        for a in range(size):
            means[cell, a] /= counts[cell]
    centred = np.empty(size)
    for row in range(len(values)):
        cell = cell_of_row[row]
        target = min(cell, len(scatter) - 1)
        for a in range(size):
            centred[a] = values[row, columns[a]] - means[cell, a]
            for b in range(a + 1):
                scatter[target, a, b] += weights[row] * centred[a] * centred[b]


@compiled
def _log_det(matrix: Floats) -> float:
    """The log-determinant of a covariance by Cholesky's method, in place; NaN if it is singular."""
    total = 0.0
    for a in range(len(matrix)):
        variance = matrix[a, a]
        for b in range(a + 1):
            for c in range(b):
                matrix[a, b] -= matrix[a, c] * matrix[b, c]
            if b < a:
                matrix[a, b] /= matrix[b, b]
        if matrix[a, a] <= max(_FLAT, _COLLINEAR * variance):
            return math.nan
        total += math.log(matrix[a, a])
        matrix[a, a] = math.sqrt(matrix[a, a])
    return total


@compiled
def _cell_deviances(
    counts: Floats, means: Floats, scatter: Floats, precision: Floats, log_det: float
) -> float:
    """``-2 log L`` of standardised data less its constant; ``precision`` and ``log_det`` are of all rows."""
    size, total = means.shape[1], 0.0
    for cell in range(len(counts)):
        count, overall = counts[cell], log_det
        for a in range(size):
            for b in range(a + 1):
                scatter[cell, a, b] /= count
                moment = scatter[cell, a, b] + means[cell, a] * means[cell, b]
                overall += (1 if a == b else 2) * precision[a, b] * moment
        own = _log_det(scatter[cell]) if count > size else math.nan
        total += count * (overall if math.isnan(own) else own + size)
    return total
