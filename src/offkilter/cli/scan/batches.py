"""``offkilter scan`` of a folder or a long file: one pass draws a sample to fit, and one tests each row."""

import sys
from collections import Counter, deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import typer

from offkilter.cli.inputs import Reader
from offkilter.cli.progress import stage
from offkilter.cli.scan.inputs import as_written, scanner_for, with_missing_as_asked
from offkilter.cli.streams import READER_GONE, write_stdout
from offkilter.core.errors import InputError
from offkilter.core.partitions import describe_sample
from offkilter.core.results import describe_counts, strongest_flags
from offkilter.core.summary import MOST_LISTED, Summary, leading_errors, summarise
from offkilter.core.wording import argument, text
from offkilter.io import Table
from offkilter.io.batches import Batch, Source, is_long
from offkilter.io.notes import Hint
from offkilter.io.sheet import ROW_NAMES, as_text, file_error
from offkilter.io.write import csv_pieces, flatten, replacing
from offkilter.io.write.parquet import writing_parquet
from offkilter.scan import BatchScan, Scanner

#: The formats that can be written batch by batch.
_ENDINGS = (".parquet", ".csv", ".tsv")
#: The options that need the whole table in memory.
_OF_THE_WHOLE = ("fdr", "report", "explain", "reference", "time", "group")
#: A scheduler on any usual network answers well within this time.
_CONNECT_SECONDS = 10
#: A folder of many files may have a note on each.
_MOST_NOTES = 20


def is_chosen(options: Any) -> bool:
    """Whether to scan in batches: if asked to, for a folder, and for a long file where the options allow."""
    if options.example:
        return False
    needs = [
        argument(name) for name in _OF_THE_WHOLE if getattr(options, name) not in (None, False, ["none"])
    ]
    for name in ("output", "cells"):
        if (path := getattr(options, name)) and path.suffix.lower() not in _ENDINGS:
            needs.append(argument(name) + f" as {path.suffix}")
    if not (options.batches or options.scheduler or (options.batches is None and options.file.is_dir())):
        return options.batches is None and not needs and is_long(options.file)
    if needs:
        problem = text(needs[0], f" needs all rows in memory, but {options.file} is scanned in batches.")
        raise InputError(problem, "Leave it out, and write .parquet, .csv or .tsv; or scan one file whole.")
    return True


def run(options: Any) -> tuple[Summary, bool]:
    """Scan and write. The answer is the summary, and whether ``--fail-on`` is met."""
    reader = Reader(options)
    source, flags = Source.at(options.file, reader.dialect(options.sheet)), _Flags()
    with ExitStack() as stack:
        write = stack.enter_context(_writing(options.output))
        write_cells = stack.enter_context(_writing(options.cells)) if options.cells else None
        client = stack.enter_context(_connected(options.scheduler)) if options.scheduler else None
        scanner, table, n_rows = _fit(source, reader)
        scan, named = BatchScan(scanner, client), deque[pd.Index]()
        with stage(f"Testing {n_rows:,} rows", options.quiet):
            for results, cells in scan.scan(_batches(source, scanner, table, options.missing, named.append)):
                names = named.popleft()
                flags.add(results := results.set_axis(names))
                write(results)
                if write_cells:
                    write_cells(_placed(cells, names))
    findings = scan.findings()
    return _summary(scanner, findings, flags), options.fails_on(findings["grade"])


def _fit(source: Source, reader: Reader) -> tuple[Scanner, Table, int]:
    """The scanner of the sample, the sample as it was typed, and the number of all rows."""
    options: Any = reader.options
    with stage("Drawing a sample", options.quiet):
        sheet, n_rows = source.sample(reader.codes())
    del sheet.notes[_MOST_NOTES:]
    table = reader.type(sheet, max_codes=None, lenient=True)
    table.notes[:] = [note for note in table.notes if not isinstance(note, Hint)]
    scanner = scanner_for(table, options, time=False)
    shown = table if len(sheet.cells) == n_rows else replace(table, name=f"A sample of {table.name}")
    with reader.stating(scanner, shown), stage(f"Fitting {len(sheet.cells):,} rows", options.quiet):
        scanner.fit(with_missing_as_asked(as_written(sheet, table), table, options.missing))
    return scanner, table, n_rows


def _batches(
    source: Source, scanner: Scanner, table: Table, missing: str, keep_names: Callable[[pd.Index], None]
) -> Iterator[tuple[pd.DataFrame, str]]:
    """The rows of each batch under their ids or numbers, and in a folder the file that they are in."""
    ids = [name for name, kind in table.kinds.items() if kind == "id"]
    words = [name for name, column in table.schema.items() if column.role != "number" and not column.ordered]
    for batch in source.batches([*ids, *words]):
        keep_names(names := _row_names(source, batch, ids))
        rows = _converted(batch, table, scanner, missing).set_axis(names.get_level_values(-1))
        yield rows, f" (in {batch.sheet.name})" if source.path.is_dir() else ""


def _converted(batch: Batch, fitted: Table, scanner: Scanner, missing: str) -> pd.DataFrame:
    """The cells of a batch as those of the sample were given to the scanner."""
    rows = pd.RangeIndex(batch.before + 1, batch.before + len(batch.sheet.cells) + 1)
    typed = fitted.schema.convert(batch.sheet.cells[fitted.schema.names].set_axis(rows), batch.sheet.name)
    typed.warn_empty()
    table = replace(fitted, frame=typed.frame[fitted.frame.columns], unreadable=typed.unreadable)
    try:
        return with_missing_as_asked(as_written(batch.sheet, table, scanner.schema_), table, missing)
    except InputError as error:
        problem = text(f"In a batch of {batch.sheet.name}, ", error.problem)
        raise file_error(batch.file, problem, error.remedy) from None


def _row_names(source: Source, batch: Batch, ids: list[str]) -> pd.Index:
    """In a folder the file; the row's number in that file; and any id, which only the sample shows unique."""
    n = len(batch.sheet.cells)
    levels = [
        ("file", pd.Categorical.from_codes(np.zeros(n, int), [batch.sheet.name]))
    ] * source.path.is_dir()
    levels += [(ROW_NAMES, np.arange(n) + batch.before + 1)]
    levels += [(name, np.array(batch.sheet.labels(name), object)) for name in ids]
    names = [name for name, _ in levels]
    names = [f"{name}_id" if name in names[:k] else name for k, name in enumerate(names)]
    return pd.MultiIndex.from_arrays([values for _, values in levels], names=names)


def _placed(cells: pd.DataFrame, names: pd.Index) -> pd.DataFrame:
    """A batch's cells under the names of their rows. Values are text, as each batch must have one type."""
    placed = cells.drop(columns=["row", "row_number"]).set_axis(names[cells["row_number"] - 1])
    words = placed.columns.drop("finding")
    return placed.assign(**{name: placed[name].map(as_text).astype(object) for name in words})


@contextmanager
def _connected(scheduler: str) -> Iterator[Any]:
    """A client of a Dask cluster, whose failures become errors that name it."""
    try:
        import distributed
    except ImportError:
        remedy = "Install it with: python -m pip install 'dask[dataframe,distributed]'"
        raise InputError(argument("scheduler") + " needs the extra offkilter[dask].", remedy) from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        problem = f"No Dask scheduler answers at {scheduler} ({error})."
        raise InputError(problem, "Start one with `dask scheduler`.", argument="scheduler") from None
    with client:
        if not client.nthreads():
            print(f"The scheduler at {scheduler} has no worker yet.", file=sys.stderr)
        try:
            yield client
        except (
            distributed.comm.CommClosedError,
            distributed.KilledWorker,
            CancelledError,
        ) as error:
            problem = f"The cluster at {scheduler} did not finish the scan: {error}"
            raise InputError(problem, "Check its logs.", argument="scheduler") from None


@contextmanager
def _writing(path: Path | None) -> Iterator[Callable[[pd.DataFrame], None]]:
    """A function that adds rows to a file, or to standard output. A file gets its name only at the end."""
    if path is not None and path.suffix.lower() == ".parquet":
        with writing_parquet(path) as add:
            yield lambda frame: add(flatten(frame))
        return
    with ExitStack() as stack:
        stream = path and stack.enter_context(stack.enter_context(replacing(path)).open("wb"))
        has_header = False

        def add_text(frame: pd.DataFrame) -> None:
            nonlocal has_header
            pieces = csv_pieces(frame, tabs=path is not None and path.suffix.lower() == ".tsv")
            if has_header:
                next(pieces)
            has_header = True
            if stream:
                stream.writelines(pieces)
            elif not write_stdout(pieces):
                raise typer.Exit(READER_GONE)

        yield add_text


@dataclass
class _Flags:
    """The numbers of rows, tested rows and flags so far, and the strongest flags."""

    counts: Counter[str] = field(default_factory=Counter)
    strongest: pd.DataFrame | None = None

    def add(self, results: pd.DataFrame) -> None:
        self.counts.update(rows=len(results), **results[["tested", "outlier"]].sum().to_dict())
        flags = strongest_flags(results).head(MOST_LISTED)[["statistic", "pvalue", "reason"]]
        flags.index = flags.index.remove_unused_levels()
        if self.strongest is not None:
            flags = pd.concat([self.strongest, flags]).sort_values(
                "statistic", ascending=False, kind="stable"
            )
        self.strongest = flags.head(MOST_LISTED)


def _summary(scanner: Scanner, findings: pd.DataFrame, flags: _Flags) -> Summary:
    """The scanner's summary, with the errors and flags of all rows in place of the sample's."""
    fit, counts, n_rows = scanner.summary(), flags.counts, flags.counts["rows"]
    facts = leading_errors(findings["message"][findings["grade"] == "error"].tolist())
    facts |= {name: fact for name, fact in fit.facts.items() if "error" not in name}
    facts["flagged"] = describe_counts(counts["outlier"], counts["tested"], n_rows, scanner.alpha)
    if len(scanner.results_) < n_rows:
        facts["sample"] = describe_sample(len(scanner.results_), n_rows)
    facts["not sought"] = (
        "repeated rows and ids, rows of totals, and an order in time: the scan ran in batches"
    )
    return summarise(fit.title, facts, flags.strongest, fit.doubts)
