"""Read the arrays and data frames in NumPy, MATLAB and R files."""

import math
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from offkilter.core.wording import call, text
from offkilter.io.extras import require
from offkilter.io.formats.sources import check_unpacked_size, decompressed, raw_bytes
from offkilter.io.sheet import Dialect, check_size, choose, file_error

#: Memory for each stored number: as it is, and as floats in a frame and in the table.
_NUMBER_BYTES = 40
#: Memory for each byte of an R file once it is decompressed; its words become Python objects several times.
_R_EXPANSION = 60


def read_npy(path: Path, dialect: Dialect) -> Any:
    """One array. Pickled objects are never loaded."""
    mapped = np.lib.format.open_memmap(path, mode="r")
    n_numbers = mapped.size * len(mapped.dtype.names or [""])
    check_size(mapped.nbytes + _NUMBER_BYTES * n_numbers, path.name)
    return _with_fields(np.array(mapped))


def read_npz(path: Path, dialect: Dialect) -> Any:
    """One of several arrays, a table of all the vectors, or a SciPy sparse matrix."""
    check_unpacked_size(path, 2)
    with np.load(path, allow_pickle=False) as archive:
        if {"format", "shape", "data"} <= set(archive):
            from scipy import sparse

            return sparse.load_npz(path)
        names = [name for name in archive.files if name == dialect.sheet] or archive.files
        return _chosen({name: _with_fields(archive[name]) for name in names}, dialect, path)


def read_mat(path: Path, dialect: Dialect) -> Any:
    """The same from MATLAB. The field of a structure is named ``structure.field``."""
    from scipy.io import loadmat, matlab, whosmat

    if matlab.matfile_version(str(path))[0] > 1:
        raise file_error(
            path, f"{path.name} is in MATLAB's HDF5 format, 7.3.", "Save it with the option -v7."
        )
    n_numbers = sum(math.prod(shape) for _, shape, kind in whosmat(str(path)) if kind != "sparse")
    check_size(_NUMBER_BYTES * max(n_numbers, path.stat().st_size), path.name)
    stored = loadmat(str(path), simplify_cells=True, spmatrix=False)
    stored = {name: item for name, item in stored.items() if not name.startswith("__")}
    if any(isinstance(item, matlab.MatlabOpaque) for item in stored.values()):
        stored = {name: item for name, item in stored.items() if not isinstance(item, matlab.MatlabOpaque)}
        if not stored:
            raise file_error(path, f"{path.name} holds a MATLAB table or object.", "Save it with writetable.")
    return _chosen(dict(_objects(stored, "", ".")), dialect, path)


def read_r(path: Path, dialect: Dialect) -> Any:
    """A data frame or array. The item of a list is named ``list$item``."""
    rdata = require("rdata", f"Reading {path.name}")
    data = decompressed(raw_bytes(path), path.name, _R_EXPANSION)
    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _r_date("D"), "POSIXct": _r_date("s")}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About classes, such as tibble, that it reads as their parent.
        parsed = rdata.parser.parse_data(data, extension=path.suffix.lower())
        stored = rdata.conversion.convert(parsed, classes, default_encoding=dialect.encoding or "utf-8")
    objects = dict(_objects(stored, "", "$"))
    return objects[choose(list(objects), dialect.sheet, "data frame or array", path.name)]


def _r_date(unit: str) -> Callable[[Any, Any], Any]:
    return lambda values, _: pd.to_datetime(np.ma.filled(values.astype(float), np.nan), unit=unit)


def _with_fields(array: np.ndarray) -> Any:
    return pd.DataFrame(array) if array.dtype.names else array


def _objects(stored: Any, name: str, joint: str) -> Iterator[tuple[str, Any]]:
    if isinstance(stored, dict):
        for key, item in stored.items():
            yield from _objects(item, f"{name}{joint}{key}" if name else str(key), joint)
    elif getattr(stored, "ndim", 0) >= 1:
        yield name, stored


def _chosen(objects: dict[str, Any], dialect: Dialect, path: Path) -> Any:
    objects = {name: item for name, item in objects.items() if item.ndim}
    shapes = {item.shape for item in objects.values()}
    if dialect.sheet is None and len(objects) > 1 and len(shapes) == 1 and len(shapes.pop()) == 1:
        return pd.DataFrame(objects)
    return objects[choose(list(objects), dialect.sheet, "array", path.name)]


def dense(stored: Any, name: str) -> Any:
    """``stored`` itself, unless it is a sparse matrix."""
    if not isinstance(stored, pd.DataFrame):
        check_size(_NUMBER_BYTES * math.prod(stored.shape), name)
    return stored.toarray() if hasattr(type(stored), "toarray") else stored


def as_frame(stored: Any, name: str) -> pd.DataFrame:
    """An array of one or two dimensions as a table."""
    if isinstance(stored, pd.DataFrame):
        return stored
    if stored.ndim > 2:
        remedy = text("For one matrix per observation, use ", call("MatrixDetector"), ".")
        raise file_error(name, f"{name} holds an array of shape {stored.shape}, not a table.", remedy)
    frame = pd.DataFrame(stored.to_pandas() if hasattr(stored, "to_pandas") else dense(stored, name))
    if isinstance(frame.columns, pd.RangeIndex):
        frame.columns = [f"V{number + 1}" for number in frame.columns]
    return frame.rename_axis(index=None, columns=None)
