"""One self-contained HTML page: what was flagged and why, the plots, and the assumptions to check.

The words and the markup are in ``templates/``. This module holds the filters that prepare their numbers.
"""

import base64
import io
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jinja2
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from offkilter import __version__
from offkilter.cli.command import Guide
from offkilter.cli.findings import MOST_LISTED, Findings
from offkilter.cli.inputs import Reader
from offkilter.cli.messages import for_terminal, printable
from offkilter.core import reasons
from offkilter.core.arrays import Floats
from offkilter.core.wording import name_of, number

#: Flags explained and parts shown: what a page holds before it stops being read.
MOST_EXPLAINED, MOST_PARTS = 12, 10
#: A longer text may wrap within its cell.
_LONGEST_WORD = 20


def render_report(guide: Guide, findings: Findings, reader: Reader, cautions: Sequence[str]) -> str:
    """The page for one run."""
    options, summary = reader.options, findings.summary
    tested: Any = getattr(options, "test", None) or options.file
    doubts = [for_terminal(doubt, options) for doubt in summary.doubts]
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("offkilter.cli"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_plain_text,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = (alignment, code_spans, flag_table, grouped, heads, heat_map, png, rounded)
    pages.filters.update({function.__name__: function for function in filters})
    pages.globals.update(zip=zip, MOST_EXPLAINED=MOST_EXPLAINED, version=__version__)
    return pages.get_template(guide.template).render(
        file="standard input" if str(tested) == "-" else tested.name,
        guide=guide,
        findings=findings,
        alpha=getattr(options, "alpha", None),
        corner=" / ".join(str(name or "id") for name in findings.results.index.names),
        doubts=doubts,
        facts={
            name: for_terminal(fact, options)
            for name, fact in summary.facts.items()
            if name not in (findings.errors or ())
        },
        cautions=[caution for caution in cautions if caution not in doubts],
        accounts=reader.accounts,
        **findings.details(findings),
    )


def _plain_text(value: Any) -> Any:
    """A label as text without control characters. What a macro has rendered stays as it is."""
    return value if hasattr(value, "__html__") else printable(name_of(value))


def flag_table(findings: Findings) -> pd.DataFrame:
    """The leading flags with their reasons, without the columns that say the same of each."""
    table = findings.results.iloc[findings.flagged[:MOST_LISTED]]
    table = table.assign(reason=findings.reasons[:MOST_LISTED])
    idle = ["outlier", "tested", "weight", *table.columns[(table == "").all()]]
    if "agreement" in table and (table["agreement"] == 1).all():
        idle.append("agreement")
    headings = {"pvalue": "p-value", "qvalue": "q-value"}
    return table.drop(columns=idle, errors="ignore").rename(columns=headings)


class HeatMap(NamedTuple):
    """The ``shares`` of the largest parts of the leading flags, and the values that they are drawn behind.

    Where the parts have no observed values, ``cells`` holds the shares and ``typical`` is None.
    """

    cells: pd.DataFrame
    shares: Floats
    typical: list[Any] | None


def heat_map(findings: Findings) -> HeatMap:
    """Which variables account for the leading flags."""
    positions = findings.flagged[:MOST_EXPLAINED]
    shares = reasons.shares(findings.parts.iloc[positions])
    kept = np.sort(np.argsort(-shares.max(axis=0), kind="stable")[:MOST_PARTS])
    index, names, shares = findings.results.index[positions], findings.parts.columns[kept], shares[:, kept]
    if findings.values is None:
        return HeatMap(pd.DataFrame(shares, index, names), shares, None)
    cells = findings.values.iloc[positions].reindex(columns=names).set_axis(index)
    return HeatMap(cells, shares, [_typical(findings.data.get(name)) for name in names])


def _typical(column: pd.Series | None) -> Any:
    if column is None:
        return ""
    return column.median() if column.dtype.kind in "fiu" else next(iter(column.mode()), "")


def png(draw: Callable[[], Figure], dpi: int) -> str:
    """The figure that ``draw`` returns, as a PNG file in base 64."""
    plt.switch_backend("agg")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The tables show such labels in full.
        figure, stream = draw(), io.BytesIO()
        figure.savefig(stream, format="png", dpi=dpi, metadata={"Software": None})
    plt.close(figure)
    return base64.b64encode(stream.getvalue()).decode()


def heads(frame: pd.DataFrame) -> list[tuple[Any, bool]]:
    """The name of each column, and whether it holds numbers."""
    return [(name, dtype.kind in "fiu") for name, dtype in frame.dtypes.items()]


def alignment(value: Any) -> str:
    """The style of a cell: a number or a percentage, a short text, or one that may wrap."""
    if not isinstance(value, str) or re.fullmatch(r"\d+%", value):
        return "number"
    return "words" if len(value) > _LONGEST_WORD else "word"


def rounded(value: Any, digits: int) -> Any:
    """A number to ``digits`` significant digits, and nothing for a missing value."""
    if pd.isna(value):
        return ""
    return number(float(value), digits) if isinstance(value, int | float | np.number) else value


def grouped(value: float) -> str:
    """A number with its thousands grouped."""
    return f"{value:,.0f}"


def code_spans(words: str) -> list[tuple[str, bool]]:
    """A sentence in pieces, each with whether it is a flag or a command."""
    pieces = re.split(r"`([^`]*)`|(--[a-z-]+|offkilter [a-z]+)", words)
    return [(piece, place % 3 > 0) for place, piece in enumerate(pieces) if piece]
