"""A fit in a few lines: doubts first, then facts, then the strongest flags."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from offkilter.core.wording import Text, text

#: How many flags a summary lists: about what fits on a screen below the facts.
MOST_LISTED = 10


class Summary(Text):
    """Plain text that shows as itself at a prompt, and keeps its ``title``, ``facts`` and ``doubts``."""

    title: str  # type: ignore[assignment]
    facts: dict[str, str]
    doubts: list[str]

    def __repr__(self) -> str:
        return str.__str__(self)


def summarise(
    title: str, facts: Mapping[str, Any], table: pd.DataFrame | None = None, doubts: Sequence[str] = ()
) -> Summary:
    """A title, the doubts, aligned ``name  value`` lines, and the first rows of ``table``.

    A column ``reason`` is written last and flush left, since it holds sentences.
    """
    said = {name: value if isinstance(value, str) else str(value) for name, value in facts.items()}
    width = max(map(len, facts), default=0)
    lines = [title, *(text("  Doubt: ", doubt) for doubt in doubts)]
    lines += [text(f"  {name:<{width}}  ", value) for name, value in said.items()]
    if table is not None and len(table):
        lines += ["", *_table_lines(table.head(MOST_LISTED))]
        if len(table) > MOST_LISTED:
            lines.append(f"... and {len(table) - MOST_LISTED:,} more")
    summary = Summary(text("\n").join(lines))
    summary.title, summary.facts, summary.doubts = title, said, list(doubts)
    return summary


def leading_errors(messages: Sequence[str]) -> dict[str, str]:
    """The facts that list the first errors, and count the rest."""
    facts = {f"error {k}": message for k, message in enumerate(messages[:MOST_LISTED], 1)}
    if len(messages) > MOST_LISTED:
        facts["more errors"] = f"{len(messages) - MOST_LISTED:,} findings"
    return facts


def _table_lines(table: pd.DataFrame) -> list[str]:
    numbers = table.drop(columns="reason", errors="ignore")
    lines = numbers.to_string(float_format="{:.4g}".format, sparsify=False).split("\n")
    if "reason" not in table:
        return lines
    reasons = ["reason", *[""] * (len(lines) - len(table) - 1), *table["reason"]]
    return [f"{line}  {reason}".rstrip() for line, reason in zip(lines, reasons, strict=True)]
