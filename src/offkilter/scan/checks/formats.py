"""Cells in another format than the rest of their column, as "6:55pm Dec 2" among "6:55 p.m."."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from offkilter.scan.checks.base import Finding, Labels, Rule, Table, shown

#: A column has a format if this share of its cells keep it, with this many distinct values.
_MOSTLY, _FEWEST_VALUES = 0.85, 10
#: Another shape in this share of the cells is a second format, and no error.
_COMMON = 0.1
#: A column is searched for a format in about this many of its distinct values first.
_SAMPLE = 200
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
        own = [shape(str(value)) for value in labels.values]
        fits = {each: any(_is_shortened(each, usual) for usual in self.shapes) for each in set(own)}
        is_odd = [not fits[s] and v not in self.usual_words for s, v in zip(own, labels.values, strict=True)]
        cells = labels.spread(is_odd, missing=False).astype(bool)
        yield table.finding("format", name, cells, f"in another format than {shown(self.example)}")


def learn(table: Table) -> Iterator[Format]:
    """A rule for each column of labels with digits whose cells mostly have one shape."""
    for name in table.names("category", "identifier", "text"):
        labels = table.labels(name)
        sample = labels.values[:: 1 + len(labels.values) // _SAMPLE]
        is_written = table.schema[name].step != "row_numbers" and not table.schema[name].ordered
        if is_written and len(sample) >= _FEWEST_VALUES and any("9" in shape(str(v)) for v in sample):
            yield from _format(table, name, labels)


def _format(table: Table, name: object, labels: Labels) -> Iterator[Format]:
    texts = list(map(str, labels.values))
    is_word = np.array(list(map(table.is_usual_word, texts, labels.counts)))
    counts = labels.counts * ~is_word
    own, cells = np.array(list(map(shape, texts)), object), Counter[str]()
    for each, n in zip(own, counts, strict=True):
        cells[each] += n
    usual, n = min(cells.items(), key=lambda item: (-item[1], item[0]))
    is_mostly = n >= _MOSTLY * cells.total() and np.sum(own == usual) >= _FEWEST_VALUES
    if is_mostly and "9" in usual:
        shapes = tuple(each for each, n in cells.items() if n >= _COMMON * cells.total())
        example = min(text for text, each in zip(texts, own, strict=True) if each == usual)
        yield Format((name,), shapes, example, frozenset(labels.values[is_word]))


def shape(text: str) -> str:
    """The text with each number as 9, and each run of words as a.

    >>> shape("8 September 1960 (West Germany)"), shape("AB-1234")
    ('9 a 9 (a)', 'a-9')
    """
    return re.sub(r"\d+", "9", _WORDS.sub("a", text))


def _is_shortened(own: str, usual: str) -> bool:
    return own == usual or ("9" in own and usual.endswith(f" {own}"))
