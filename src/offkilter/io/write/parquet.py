"""Write a table as Parquet, whole or batch by batch."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from offkilter.io.extras import require
from offkilter.io.sheet import as_text
from offkilter.io.write.targets import replacing


@contextmanager
def writing_parquet(path: Path) -> Iterator[Callable[[pd.DataFrame], None]]:
    """A function that adds rows, without their index. The file gets its name only when all are written."""
    arrow, parquet = (require(module, f"Writing {path.name}") for module in ("pyarrow", "pyarrow.parquet"))
    writer: Any = None

    def add(frame: pd.DataFrame) -> None:
        nonlocal writer
        table = arrow.table({name: _array(arrow, column) for name, column in frame.items()})
        writer = writer or stack.enter_context(parquet.ParquetWriter(stream, table.schema))
        writer.write_table(table)

    with replacing(path) as scratch, scratch.open("wb") as stream, ExitStack() as stack:
        yield add


def _array(arrow: Any, column: pd.Series) -> Any:
    """Parquet has one type for a column, so any that holds no plain numbers or dates becomes text."""
    if column.dtype.kind in "fiubMm":
        return arrow.array(column)
    if pd.api.types.infer_dtype(column := column.astype(object)) != "string":
        column = column.map(as_text, na_action="ignore")
    return arrow.array(column.astype(object), arrow.string(), from_pandas=True)
