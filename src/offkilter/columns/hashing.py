"""Hashes of text, taken from its bytes, so that text in Arrow is never made into Python strings."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from offkilter.core.arrays import Indices

#: Text is hashed by words of eight bytes, up to this many bytes.
_WORD, _LONGEST = 8, 256
#: The first 0 to 8 bytes of a word.
_MASKS = np.array([256**n - 1 for n in range(_WORD + 1)], np.uint64)
#: The odd multiplier of Knuth's Fibonacci hashing.
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def hashes(texts: pd.Index) -> NDArray[np.uint64]:
    """A 64-bit hash of each text, the same in any container. No text may be null."""
    if not isinstance(texts.array, pd.arrays.ArrowExtensionArray) or texts.empty:
        encoded = [text.encode(errors="replace") for text in texts.tolist()]
        return _hashes(b"".join(encoded), np.cumsum([0, *map(len, encoded)]))
    parts = []
    for chunk in filter(len, texts.array.__arrow_array__().cast("large_string").chunks):
        offsets = np.frombuffer(chunk.buffers()[1], np.int64, len(chunk) + 1, _WORD * chunk.offset)
        parts.append(_hashes(bytes(chunk.buffers()[2][offsets[0] : offsets[-1]]), offsets - offsets[0]))
    return np.concatenate(parts)


def _hashes(data: bytes, offsets: Indices) -> NDArray[np.uint64]:
    """The hash of the bytes between each offset and the next."""
    words = np.ndarray(len(data) + 1, "<u8", data + bytes(_WORD), strides=1)  # One starts at every byte.
    lengths = np.diff(offsets)
    found = lengths.astype(np.uint64)
    for done in range(0, min(lengths.max(initial=0), _LONGEST), _WORD):
        longer = slice(None) if done == 0 else np.flatnonzero(lengths > done)
        word = words[offsets[:-1][longer] + done] & _MASKS.take(lengths[longer] - done, mode="clip")
        mixed = (found[longer] ^ word) * _MULTIPLIER
        found[longer] = mixed ^ (mixed >> np.uint64(32))
    return found * _MULTIPLIER


def are_distinct(texts: pd.Index) -> bool:
    """Whether no text repeats. Sorting the hashes takes a fifth of the time of a hash table."""
    ordered = np.sort(hashes(texts))
    return bool((ordered[1:] != ordered[:-1]).all() or texts.is_unique)
