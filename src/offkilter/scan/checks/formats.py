"""Cells in another format than the rest of their column, as "6:55pm Dec 2" among "6:55 p.m."."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from offkilter.scan.checks.base import Finding, Labels, Rule, Table, shown

#: A column has a format if this share of its cells keep it, with this many distinct values.
_MOSTLY, _FEWEST_VALUES = 0.85, 10
#: A column is searched for a format in about this many of its distinct values first.
_SAMPLE = 200
_NINES = bytes.maketrans(b"012345678", b"9" * 9)
_WORDS = re.compile(r"[^\W\d_]+(?:[ '-][^\W\d_]+)*")


@dataclass(frozen=True)
class Format(Rule):
    """Every cell has one of the ``shapes``, or leaves out leading parts, as a date without its day does."""

    shapes: tuple[str, ...]
    example: str
    usual_words: frozenset[str]

    def find(self, table: Table) -> Iterator[Finding]:
        (name,) = self.columns
        labels = table.labels(name)
        own = _shapes(labels)
        fits = np.array(
            [any(_is_shortened(each, usual) for usual in self.shapes) for each in own.values], bool
        )
        cells = labels.where(~fits[own.codes] & ~labels.values.isin(self.usual_words))
        yield table.finding("format", name, cells, f"in another format than {shown(self.example)}")


def learn(table: Table) -> Iterator[Format]:
    """A rule for each column of labels with digits whose cells mostly have one shape."""
    for name in table.names("category", "identifier", "text"):
        if table.schema[name].step == "row_numbers" or table.schema[name].ordered:
            continue
        labels = table.labels(name)
        sample = labels.values[:: 1 + len(labels.values) // _SAMPLE]
        if len(sample) >= _FEWEST_VALUES and any("9" in shape(str(value)) for value in sample):
            yield from _format(table, name, labels)


def _format(table: Table, name: object, labels: Labels) -> Iterator[Format]:
    is_word = table.are_usual_words(labels.values, labels.counts)
    own = _shapes(labels)
    cells = np.bincount(own.codes, labels.counts * ~is_word)
    usual = int(cells.argmax())
    is_mostly = cells[usual] >= _MOSTLY * cells.sum() and own.counts[usual] >= _FEWEST_VALUES
    if is_mostly and "9" in own.values[usual]:
        example = min(map(str, labels.values[own.codes == usual].tolist()))
        yield Format((name,), (own.values[usual],), example, frozenset(labels.values[is_word]))


def _shapes(labels: Labels) -> Labels:
    """The `shape` of each distinct value. Values that differ only in their digits share the work."""
    outlines = [str(value).encode(errors="replace").translate(_NINES) for value in labels.values.tolist()]
    codes, distinct = pd.factorize(np.array(outlines, object))
    merged, shapes = pd.factorize(np.array([shape(outline.decode()) for outline in distinct], object))
    return Labels(merged[codes], pd.Index(shapes, dtype=object))


def shape(text: str) -> str:
    """The text with each number as 9, and each run of words as a.

    >>> shape("8 September 1960 (West Germany)"), shape("AB-1234")
    ('9 a 9 (a)', 'a-9')
    """
    return re.sub(r"\d+", "9", _WORDS.sub("a", text))


def _is_shortened(own: str, usual: str) -> bool:
    return own == usual or ("9" in own and usual.endswith(f" {own}"))
