"""The screen for constants, collinearity, ties, repeated rows and fill values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.linalg import lapack

from offkilter.columns.dates import as_numbers
from offkilter.core.arrays import Floats, Mask
from offkilter.core.errors import DataWarning, InputError, warn
from offkilter.core.wording import Notice, argument, label, labels, notice, number, text

#: What messages call one observation, several, and a variable.
Words = tuple[str, str, str]
ROWS: Words = ("row", "rows", "column")

#: Differences in the last few bits are rounding, as between 0.3 and 0.1 + 0.2.
LAST_BITS = 4 * float(np.finfo(float).eps)
#: A column depends on earlier ones when they leave less than this share of its squares.
COLLINEAR = 1e-12
#: Cross-products square the rounding errors. They prove independence only if this share of squares is left.
_CLEARLY_FREE = 1e-3
#: Beyond this many median deviations, a value would leave the others too few digits in a covariance.
OUT_OF_SCALE = 1e5
#: A term below this share of a column's spread is rounding; the square root of `COLLINEAR`.
_ROUNDING = 1e-6
#: A new row keeps a rule within this many times the largest residual of the fitted rows.
_SLACK = 4
#: Rows beyond this many median deviations are weighted down, or one would make all columns look parallel.
_REMOTE = 100
#: Shares and medians are judged on about this many evenly spaced rows.
_SAMPLE = 500
#: A value is tied if it fills the first share of the rows, which rounded measurements stay below; or the
#: second, and is this many times as common as any other.
_TIED_SHARE, _SPIKE_SHARE, _SPIKE = 0.6, 0.2, 3
#: One row must fill this share of the rows, and occur this often, to shrink a fit in every direction.
_REPEATED_SHARE, _FEWEST_REPEATS = 0.1, 4
#: Copies of any rows are reported from this share of the rows.
_COPIED_SHARE = 0.02
#: Ties matter only if at least this share of the other rows is flagged, beyond ``alpha``.
_EXCESS = 0.05
#: What surveys and instruments write for a missing value.
_FILL_CODE = re.compile(r"-?(9{2,}[87]?|8{3,}|7{3,})(\.9+)?|-[19]|-999\.25|-?3276[78]|65535")


@dataclass(frozen=True)
class Rule:
    """``column = constant + weights @ others``, which every fitted row obeys within ``tolerance``.

    A constant column has no ``others``, and its ``constant`` may be a level.
    """

    column: Any
    constant: Any
    others: tuple[Any, ...] = ()
    weights: tuple[float, ...] = ()
    tolerance: float = 0.0

    @property
    def columns(self) -> tuple[Any, ...]:
        """All the columns that take part."""
        return (self.column, *self.others)

    @property
    def reason(self) -> str:
        """Why the column is set aside, in words that follow its name."""
        return f"is a linear combination of {labels(self.others)}" if self.others else "is constant"

    def check(self, frame: pd.DataFrame) -> tuple[Mask, np.ndarray]:
        """The converted rows that break the rule, and the values it demands. A missing value keeps it."""
        given = frame[self.column]
        if isinstance(given.dtype, pd.CategoricalDtype) and not self.others:
            broken = given.notna() & (given.astype(object) != self.constant)
            return broken.to_numpy(), np.full(len(frame), self.constant, object)
        with np.errstate(over="ignore", invalid="ignore"):
            terms = [w * as_numbers(frame[name]) for name, w in zip(self.others, self.weights, strict=True)]
            expected = sum(terms, np.full(len(frame), self.constant, float))
            rounding = LAST_BITS * abs(self.constant) + COLLINEAR * sum(map(np.abs, terms))
            return np.abs(as_numbers(given) - expected) > self.tolerance + rounding, expected


def constant_columns(values: Floats) -> Mask:
    """The columns whose values differ by rounding at most. Missing values do not count."""
    return _constants(values)[0]


def _constants(values: Floats) -> tuple[Mask, Floats]:
    """The constant columns, and a value of each column unless it is empty. A sample shows that most vary."""
    sample = values[:: len(values) // _SAMPLE + 1]
    low, high = np.fmin.reduce(sample), np.fmax.reduce(sample)
    with np.errstate(invalid="ignore"):
        if (doubtful := _equal(low, high) | np.isnan(high)).any():
            whole = values[:, doubtful]
            low[doubtful], high[doubtful] = np.fmin.reduce(whole), np.fmax.reduce(whole)
        return _equal(low, high) & np.isfinite(high), high


def find_rules(
    values: Floats, columns: pd.Index, *, collinear: bool = True, redundant: Mask | None = None
) -> list[Rule]:
    """The rule of each column that is constant or a linear combination of earlier ones.

    Parameters
    ----------
    values : ndarray of shape (n, p)
        Combinations are sought in the complete rows. If those are at most ``p + 1``, only copies are.
    columns : Index
    collinear : bool
        Whether to look beyond constants.
    redundant : ndarray of bool, optional
        The columns that have a rule, where a fit's own factorisation has found them already.

    Examples
    --------
    >>> net, tax = np.random.default_rng(0).normal(size=(2, 9))
    >>> [rule.reason for rule in find_rules(np.c_[net, tax, net + tax], pd.Index(["net", "tax", "total"]))]
    ["is a linear combination of 'net', 'tax'"]
    """
    if len(values) == 0 or (redundant is not None and not redundant.any()):
        return []
    constant, value = _constants(values)
    rules = {j: Rule(columns[j], float(value[j])) for j in np.flatnonzero(constant)}
    varying = np.flatnonzero(~constant & ~np.isnan(value))
    if collinear and len(varying) > 1:
        rows = values if len(varying) == values.shape[1] else values[:, varying]
        found = _linear_rules(rows, columns[varying], None if redundant is None else redundant[varying])
        rules |= {varying[j]: rule for j, rule in found.items()}
    return [rules[j] for j in sorted(rules)]


def _linear_rules(values: Floats, columns: pd.Index, redundant: Mask | None) -> dict[int, Rule]:
    p = values.shape[1]
    if redundant is None and (step := len(values) // max(_SAMPLE, 2 * p)) > 1:
        sample = _complete(values[::step])
        if len(sample) > p + 1 and not dependent_columns(_design(sample)[0]).any():
            return {}
    values = _complete(values)
    if len(values) < _FEWEST_REPEATS:
        return {}
    design, centre, scale = _design(values)
    if len(values) > p + 1:
        redundant = dependent_columns(design)[1:] if redundant is None else redundant
        bases = dict.fromkeys(np.flatnonzero(redundant).tolist(), np.flatnonzero(~redundant))
    else:
        bases = _copies(design[:, 1:])
    rules = {}
    for j, basis in bases.items():
        basis = basis[
            np.abs(np.linalg.lstsq(design[:, [0, *basis + 1]], design[:, j + 1])[0][1:]) > _ROUNDING
        ]
        if len(basis):  # Otherwise the column is constant in the complete rows alone.
            solution = np.linalg.lstsq(design[:, [0, *basis + 1]], design[:, j + 1])[0] * scale[j]
            weights = solution[1:] / scale[basis]
            constant = centre[j] + solution[0] - weights @ centre[basis]
            residuals = np.abs(values[:, j] - constant - values[:, basis] @ weights)
            excess = residuals - COLLINEAR * np.abs(values[:, basis]) @ np.abs(weights)
            tolerance = max(_SLACK * excess.max(), _ROUNDING * scale[j])
            rules[j] = Rule(columns[j], float(constant), tuple(columns[basis]), tuple(weights), tolerance)
    return rules


def _complete(values: Floats) -> Floats:
    finite = np.isfinite(values)
    return values if finite.all() else values[finite.all(axis=1)]


def _deviations(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Columns less their medians over the median size of the deviations that are not zero; then those two."""
    sample = np.sort(values[:: len(values) // _SAMPLE + 1], axis=0)
    each, counts = np.arange(values.shape[1]), np.count_nonzero(~np.isnan(sample), axis=0)
    centre = sample[np.maximum(counts - 1, 0) // 2, each]
    with np.errstate(over="ignore", invalid="ignore"):
        sizes = np.sort(np.abs(sample - centre), axis=0)
        tied = np.count_nonzero(sizes <= LAST_BITS * np.abs(centre), axis=0)
        scale = sizes[np.minimum((tied + counts - 1) // 2, len(sizes) - 1), each]
        if (flat := tied == counts).any():
            scale[flat] = np.fmax.reduce(np.abs(values[:, flat] - centre[flat]))
        scale = np.where(scale > 0, scale.clip(max=np.finfo(float).max), 1.0)
        return ((values - centre) / scale).clip(-1e150, 1e150), centre, scale


def _design(values: Floats) -> tuple[Floats, Floats, Floats]:
    """The `_deviations` after an intercept, with remote rows weighted down."""
    standard, centre, scale = _deviations(values)
    return _weighted_down(np.column_stack([np.ones(len(values)), standard])), centre, scale


def _weighted_down(design: Floats) -> Floats:
    return np.asarray(design / np.maximum(np.abs(design).max(axis=1, keepdims=True) / _REMOTE, 1))


def dependent_columns(design: Floats) -> Mask:
    """The columns that earlier ones determine. Remote rows are weighted down, which keeps the rank."""
    design = _weighted_down(design)
    gram, dependent = design.T @ design, np.zeros(design.shape[1], bool)
    squares, (factor, failed) = gram.diagonal(), lapack.dpotrf(gram, lower=True)
    if not failed and (factor.diagonal() ** 2 > _CLEARLY_FREE * squares).all():
        return dependent
    rest = np.array(np.linalg.qr(design, mode="r")).T  # Gram-Schmidt that skips the dependent columns.
    for j, column in enumerate(rest):
        dependent[j] = column @ column <= COLLINEAR * squares[j]
        if not dependent[j]:
            rest[j + 1 :] -= np.outer(rest[j + 1 :] @ column / (column @ column), column)
    return dependent


def cholesky(gram: Floats) -> tuple[Floats, Mask]:
    """The lower Cholesky factor of the columns that do not depend on earlier ones, and which they are."""
    if not len(gram):
        return gram, np.zeros(0, bool)
    floor, (factor, failed) = COLLINEAR * gram.diagonal(), lapack.dpotrf(gram, lower=True)
    if not failed and (free := factor.diagonal() ** 2 > floor).all():
        return factor, free
    factor, free = np.zeros_like(gram), np.zeros(len(gram), bool)
    for j in range(len(gram)):
        rest = gram[j:, j] - factor[j:, :j] @ factor[j, :j]
        free[j] = rest[0] > floor[j]
        if free[j]:
            factor[j:, j] = rest / np.sqrt(rest[0])
    return factor[np.ix_(free, free)], free


def _copies(standard: Floats) -> dict[int, np.ndarray]:
    """For each column that is an earlier one in other units, that one. A projection sorts copies together."""
    unit = standard - standard[0]
    unit /= np.maximum(np.linalg.norm(unit, axis=0), np.finfo(float).tiny)
    keys = np.abs(np.sin(np.arange(len(unit)) ** 2) @ unit)
    order = np.argsort(keys)
    same = np.abs(np.einsum("ij,ij->j", unit[:, order[1:]], unit[:, order[:-1]])) > 1 - COLLINEAR
    groups = np.split(order, np.flatnonzero(~same) + 1) if same.any() else []
    return {int(j): np.array([group.min()]) for group in groups for j in np.sort(group)[1:]}


def warn_of_rules(rules: Sequence[Rule], n_columns: int, name: str = "X", words: Words = ROWS) -> None:
    """`warn_set_aside` for the columns of ``rules``."""
    warn_set_aside({rule.column: rule.reason for rule in rules}, n_columns, name, words)


def warn_set_aside(reasons: dict[Any, str], n_columns: int, name: str = "X", words: Words = ROWS) -> None:
    """Name the columns that are set aside, each with its reason. Refuse the table if that is all of them."""
    if not reasons:
        return
    parts = [f"{words[2]} {label(column)} {reason}" for column, reason in reasons.items()]
    listed = "; ".join(parts[:8]) + (f"; and {len(parts) - 8:,} more" if len(parts) > 8 else "")
    if len(reasons) >= n_columns:
        problem = text(f"Every {words[2]} of ", argument(name), f" is constant or unusable: {listed}.")
        raise InputError(problem, "Give it numbers or categories that vary.", argument=name)
    said = f"Set aside, since they add no information: {listed}."
    warn(DataWarning(said, "Leave them out.", argument=name, place={"column": next(iter(reasons))}))


def fingerprints(values: Floats) -> NDArray[np.uint64]:
    """A 64-bit hash of each row."""
    bits = (values + 0.0).view(np.uint64)  # Adding zero copies, and makes -0.0 equal 0.0.
    bits ^= bits >> np.uint64(32)
    bits *= np.random.default_rng(0).integers(2**63, size=values.shape[1], dtype=np.uint64) * 2 + 1
    bits ^= bits >> np.uint64(29)
    return np.asarray(bits.sum(axis=1), dtype=np.uint64)


def find_ties(
    values: Floats,
    index: pd.Index,
    columns: pd.Index,
    *,
    subset: Mask | None = None,
    flagged: Mask | None = None,
    alpha: float = 0.0,
    words: Words = ROWS,
    remedy: str = "",
    name: str = "X",
) -> list[Notice]:
    """At most one notice: of a repeated row or a tied column that shrinks a fit, or else of copied rows.

    Parameters
    ----------
    values : ndarray of shape (n, p)
    index, columns : Index
    subset : ndarray of bool, optional
        The rows on which shares are judged, such as a robust fit's raw subset. By default all.
    flagged : ndarray of bool, optional
        With it, ties are reported only if well over ``alpha`` of the other rows are flagged.
    alpha : float
    words : tuple of str
        What to call one observation, several, and a variable.
    remedy : str
        What else to try, in whole sentences.
    name : str
    """
    is_harmful = flagged is None or np.count_nonzero(flagged) > (alpha + _EXCESS) * len(flagged) / 2
    found = _shrinking_ties(values, index, columns, subset, flagged, alpha, words) if is_harmful else None
    if said := found or _repeats(values, index, words):
        return [
            notice(
                said.problem, text(said.remedy, " " * bool(remedy), remedy), argument=name, place=said.place
            )
        ]
    return []


def _repeats(values: Floats, index: pd.Index, words: Words) -> Notice | None:
    """Rows that are copies of others, if far more rows agree in all columns than in just half of them."""
    least, first = max(_FEWEST_REPEATS, _COPIED_SHARE * len(values)), np.sort(values[:, :1], axis=0)
    if values.shape[1] < 2 or np.count_nonzero(first[1:] == first[:-1]) < least:
        return None
    copies = pd.Index(fingerprints(values)).duplicated() & ~np.isnan(values).any(axis=1)
    if (n_copies := int(copies.sum())) < least:
        return None
    halves = (np.ascontiguousarray(values[~copies, start::2]) for start in (0, 1))
    if n_copies <= _SPIKE * min(len(half) - len(pd.unique(fingerprints(half))) for half in halves):
        return None
    (one, many, _), row = words, index[copies.argmax()]
    problem = (
        f"{n_copies:,} of {len(values):,} {many} repeat an earlier {one} exactly, first {one} {label(row)}. "
        "They are taken to be independent, so copies count as extra evidence and can hide each other."
    )
    return notice(problem, "Leave the copies out if they are no measurements.", place={"row": row})


def _shrinking_ties(
    values: Floats,
    index: pd.Index,
    columns: pd.Index,
    subset: Mask | None,
    flagged: Mask | None,
    alpha: float,
    words: Words,
) -> Notice | None:
    members = np.arange(len(values)) if subset is None else np.flatnonzero(subset)
    sample = values[members[:: len(members) // _SAMPLE + 1]]
    ordered = np.sort(sample, axis=0)
    if not _equal(ordered[_FEWEST_REPEATS - 1 :], ordered[: 1 - _FEWEST_REPEATS]).any():
        return None
    one, many, part = words
    _, firsts, counts = np.unique(fingerprints(sample), return_index=True, return_counts=True)
    if sample.shape[1] > 1 and counts.max() >= max(_REPEATED_SHARE * len(sample), _FEWEST_REPEATS):
        same = (values == sample[firsts[counts.argmax()]]).all(axis=1)
        if same.any() and (effect := _effect(same, flagged, alpha)):
            first = index[same.argmax()]
            problem = f"{same.sum():,} of {len(same):,} {many} repeat {one} {label(first)} exactly. {effect}"
            advice = f"Leave such {many} out if they are no measurements."
            return notice(problem, advice, place={"row": first})
    common, shares = np.array([_commonest(column[~np.isnan(column)]) for column in ordered.T]).T
    if flagged is not None:
        shares[_equal(values[flagged][:_SAMPLE], common).all(axis=0)] = 0  # Such a column caused no flag.
    j = int(shares.argmax())
    same = _equal(values[:, j], common[j])
    if not (shares[j] and (effect := _effect(same, flagged, alpha))):
        return None
    problem = f"{part.capitalize()} {label(columns[j])} is {number(common[j], 6)} in {same.sum():,} of "
    problem += f"{len(same):,} {many}. {effect}"
    return notice(problem, f"Leave the {part} out.", place={"column": columns[j]})


def _commonest(ordered: Floats) -> tuple[float, float]:
    """The commonest of some sorted values and its share; zeros unless it counts as tied."""
    ends = np.flatnonzero(np.concatenate([[True], ~_equal(ordered[1:], ordered[:-1]), [True]]))
    counts = np.diff(ends)
    most, share = counts.max(), counts.max() / max(len(ordered), 1)
    is_spike = share >= _SPIKE_SHARE and np.count_nonzero(_SPIKE * counts > most) == 1
    if most < _FEWEST_REPEATS or not (share >= _TIED_SHARE or is_spike):
        return 0.0, 0.0
    return ordered[ends[counts.argmax()]], share


def _equal(values: Floats, common: Floats) -> Mask:
    return np.abs(values / 2 - common / 2) <= LAST_BITS / 2 * np.abs(common)


def _effect(same: Mask, flagged: Mask | None, alpha: float) -> str:
    """What the ties do to the other observations; nothing if few of those are flagged."""
    if flagged is None:
        return "Such ties shrink the fit, so too many of the others may be flagged."
    others = flagged[~same]
    if others.sum() <= (alpha + _EXCESS) * len(others):
        return ""
    return f"Such ties shrink the fit, and {others.sum():,} of the other {len(others):,} are flagged."


def is_fill_code(value: float) -> bool:
    """Whether a number is one that surveys and instruments write for a missing value."""
    return bool(_FILL_CODE.fullmatch(f"{value:.10g}"))


def is_remote_code(value: float, low: float, high: float) -> bool:
    """Whether a number is a fill code that lies far from this range, or on the other side of zero."""
    is_remote = max(low - value, value - high) > high - low or value < 0 < low or (value < -1 and low >= 0)
    return bool(is_remote) and is_fill_code(value)


def fill_codes(values: Floats) -> list[float]:
    """The values such as -999 that are common codes for a missing value, and lie far from the column's rest.

    >>> fill_codes(np.array([3.0, 5, 4, -999, 99])), fill_codes(np.array([3.0, 50, 80, 99]))
    ([-999.0, 99.0], [])
    """
    found: list[float] = []
    while len(values):
        ends = {float(np.fmin.reduce(values)), float(np.fmax.reduce(values))}
        if not (new := list(filter(is_fill_code, ends))):
            break
        found, values = found + new, values[~np.isin(values, new) & np.isfinite(values)]
    if not found or len(values) < 3:
        return []
    low, high, is_varied = values.min(), values.max(), len(pd.unique(values)) > 2
    return [
        code for code in sorted(found) if is_remote_code(code, low, high) and (is_varied or abs(code) > 1)
    ]


def out_of_scale(values: Floats) -> Mask:
    """The cells beyond `OUT_OF_SCALE`, such as the 9.97e36 with which some formats mark a missing value."""
    return np.abs(_deviations(values)[0]) > OUT_OF_SCALE


def describe_out_of_scale(
    cells: Mask,
    values: Floats,
    index: pd.Index,
    columns: Sequence[Any] | pd.Index,
    outcome: str = "",
    *,
    words: Words = ROWS,
    name: str = "X",
) -> Notice:
    """Name the first of some ``cells`` that are `out_of_scale`, and the ``outcome`` for the fit."""
    row, j = np.argwhere(cells)[0]
    place, more = {"row": index[row], "column": columns[j]}, int(cells.any(axis=1).sum()) - 1
    problem = (
        f"{words[0].capitalize()} {label(place['row'])} has {number(values[row, j])} in {words[2]} "
        f"{label(place['column'])}, too far out of scale to enter a covariance"
        + (f", and {more:,} more are like it." if more else ".")
    )
    remedy = "If it is a code for a missing value, make it one."
    return notice(text(problem, " " if outcome else "", outcome), remedy, argument=name, place=place)
