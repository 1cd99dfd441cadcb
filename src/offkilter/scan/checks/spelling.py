"""Rare labels that are spelt nearly as a common one, such as "chevroelt" beside "chevrolet"."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from rapidfuzz import process
from rapidfuzz.distance import OSA

from offkilter.scan.checks.base import Finding, Labels, Rule, Table

#: The right spelling is at least this many times as common as a wrong one.
_RATIO = 5
#: Shorter words differ in one letter by chance, as Iran and Iraq do, so they need that ratio squared.
_FEWEST_LETTERS, _FEWEST_IF_RARE = 5, 3
#: One edit is allowed, and one more for every so many letters.
_LETTERS_PER_EDIT = 15
#: Labels come from a fixed list if at most this share of the cells hold one that occurs once. Beyond it
#: a rare label is nothing unusual, as among surnames.
_MOST_SINGLES = 0.1
#: Rare labels are compared with at most this many common ones, so that the time stays linear.
_MOST_COMMON = 500
_PARTS = re.compile(r"[A-Z]+(?![^\W\dA-Z_])|[A-Z]?[^\W\dA-Z_]+|\d+|[^\s_]")


@dataclass(frozen=True)
class Spelling(Rule):
    """No label is a near copy of a much more common one. ``counts`` has the commonest first."""

    counts: dict[str, int]
    by_first_word: bool

    def find(self, table: Table) -> Iterator[Finding]:
        (name,) = self.columns
        labels = table.labels(name)
        common = [word for word, n in self.counts.items() if n >= _RATIO][:_MOST_COMMON]
        words = _words(labels, self.by_first_word)
        most = max(self.counts.values())
        rare = {word for word in words if _RATIO * self.counts.get(word, 1) <= most}
        right = {word: self._right_spelling(word, common) for word in rare}
        corrected = []
        for value, word in zip(labels.values, words, strict=True):
            corrected.append(str(value).replace(word, spelt, 1) if (spelt := right.get(word)) else None)
        if any(corrected):
            cells, likely = labels.where(list(map(bool, corrected))), labels.spread(corrected)
            yield table.finding("spelling", name, cells, "spelt nearly as a common label", likely)

    def _right_spelling(self, word: str, common: list[str]) -> str | None:
        edits = 1 + len(word) // _LETTERS_PER_EDIT
        for other, *_ in process.extract(
            word, common, scorer=OSA.distance, processor=_plain, score_cutoff=edits
        ):
            ratio = self.counts[other] / self.counts.get(word, 1)
            fewest = _FEWEST_IF_RARE if ratio >= _RATIO**2 else _FEWEST_LETTERS
            if ratio >= _RATIO and _is_slip(word, other, fewest):
                return other
        return None


def learn(table: Table) -> Iterator[Spelling]:
    """A rule for each column whose labels, or else their first words, come from a fixed list."""
    for name in table.names("category", "text"):
        labels = table.labels(name)
        if not all(isinstance(value, str) for value in labels.values):
            continue
        for by_first_word in (False, True):
            counts = pd.Series(labels.counts).groupby(np.array(_words(labels, by_first_word), object)).sum()
            if counts.max() >= _RATIO and (counts == 1).sum() <= max(1, _MOST_SINGLES * counts.sum()):
                commonest_first = counts[counts > 0].sort_values(ascending=False, kind="stable")
                yield Spelling((name,), commonest_first.to_dict(), by_first_word)
                break


def _words(labels: Labels, first_only: bool) -> list[str]:
    return [str(value).partition(" ")[0] if first_only else str(value) for value in labels.values]


def _plain(label: str) -> str:
    """The label without its case and its spacing."""
    return re.sub(r"[\s_]+", " ", label.casefold())


def _is_slip(word: str, other: str, fewest_letters: int) -> bool:
    """Whether two near labels differ as a slip does: not in a number, a sign or a part like A in FuseA."""
    if _plain(word).replace(" ", "") == _plain(other).replace(" ", ""):
        return sum(map(str.isalpha, word)) > 1
    own, usual = (list(map(str.casefold, _PARTS.findall(label))) for label in (word, other))
    return len(own) == len(usual) and all(
        a == b or (a.isalpha() and b.isalpha() and len(b) >= fewest_letters)
        for a, b in zip(own, usual, strict=True)
    )
