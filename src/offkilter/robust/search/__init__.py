"""The search for the best subset of rows, for the MCD and least trimmed squares.

``subset`` chooses the method. ``enumeration`` tries every subset. Otherwise the deterministic ``starts`` and
the random ones of ``multistart`` take concentration steps: many at once in ``batch``, one at a time in
``wide`` for many columns, and on part of the rows in ``band`` for many rows. ``minors`` and ``polishing``
are compiled loops, which are imported only when needed.
"""

from offkilter.robust.search.subset import ALGORITHMS, choose_algorithm, search

__all__ = ["ALGORITHMS", "choose_algorithm", "search"]
