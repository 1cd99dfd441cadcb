"""Text hashes alike in every container, so that all give the same sample of a column."""

import pandas as pd
import pyarrow as pa

from offkilter.columns.hashing import are_distinct, hashes

TEXTS = ["", "a", "ab", "ba", "Zo\u00eb", "12345678", "123456789", "x" * 200 + "a", "x" * 200 + "b"]


def test_arrow_and_python_give_one_hash():
    chunked = pa.chunked_array([TEXTS[:1], [], TEXTS[1:4], TEXTS[4:]], pa.large_string())
    arrow, expected = pd.Index(pd.arrays.ArrowStringArray(chunked)), hashes(pd.Index(TEXTS, dtype=object))
    assert len(set(expected)) == len(TEXTS)
    for start in range(len(TEXTS) + 1):
        assert list(hashes(arrow[start:])) == list(expected[start:])


def test_texts_with_one_hash_are_still_told_apart():
    assert are_distinct(pd.Index(["x" * 300 + "a", "x" * 300 + "b"]))
    assert not are_distinct(pd.Index([*TEXTS, "ab"]))
