"""The one way in for data: pandas, polars, pyarrow, xarray, numpy and lists become a DataFrame."""

from collections.abc import Mapping
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from scipy import sparse

from offkilter.core.errors import InputError
from offkilter.core.wording import argument, call, labels, spelled, text


def is_xarray(data: Any) -> bool:
    """Whether ``data`` is an xarray object, told without importing xarray."""
    return hasattr(type(data), "coords") and hasattr(type(data), "dims")


def labelled(data: Any) -> Any:
    """A table or column of any library, or a list of records, as its pandas twin; anything else as it is."""
    if isinstance(data, list | tuple) and data and all(isinstance(row, Mapping) for row in data):
        return pd.DataFrame(list(data))
    if isinstance(data, pd.DataFrame | pd.Series | np.ndarray | list | tuple):
        return data
    if is_xarray(data) and hasattr(type(data), "data_vars"):
        return data.to_dataframe()[list(data.data_vars)]
    if is_xarray(data):
        return data.to_pandas() if data.ndim in (1, 2) else data
    foreign = nw.from_native(data, allow_series=True, pass_through=True)
    if isinstance(foreign, nw.LazyFrame):
        foreign = foreign.collect()
    if isinstance(foreign, nw.DataFrame):
        return pd.DataFrame({name: _column(foreign[name]) for name in foreign.columns}, copy=False)
    return _column(foreign) if isinstance(foreign, nw.Series) else data


def _column(series: Any) -> pd.Series:
    """Through numpy, since polars' own conversion to pandas needs pyarrow."""
    if series.dtype == nw.Boolean and series.null_count():
        return pd.Series(series.to_list(), dtype="boolean", name=series.name)
    if series.dtype == nw.Categorical or series.dtype == nw.Enum:
        return pd.Series(series.to_list(), dtype="category", name=series.name)
    if series.dtype == nw.Decimal:
        return pd.Series(series.to_list(), dtype=object, name=series.name)
    if zone := getattr(series.dtype, "time_zone", None):
        instants = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        return pd.Series(instants, name=series.name).dt.tz_localize("UTC").dt.tz_convert(zone)
    if series.dtype == nw.List or series.dtype == nw.Struct:
        return pd.Series(series.to_list(), dtype=object, name=series.name)
    values = series.to_numpy()
    return pd.Series(values if values.ndim == 1 else list(values), name=series.name or None, copy=False)


def as_array(data: Any, name: str) -> np.ndarray:
    """Anything without labels as an array, with NaN where it is masked."""
    if sparse.issparse(data):
        problem = argument(name) + " is a sparse matrix, which is not supported."
        raise InputError(problem, spelled(f"Pass {name}.toarray().", "Store it dense."), argument=name)
    try:
        array = np.ma.filled(data.astype(float), np.nan) if np.ma.isMA(data) else np.asarray(data)
    except ValueError:
        problem = text("The rows of ", argument(name), " differ in length.")
        raise InputError(problem, "Give each row every column.", argument=name) from None
    # numpy turns the numbers of a nested list into text if any cell is text.
    return np.array(data, dtype=object) if array.dtype.kind == "U" and array is not data else array


def checked_frame(data: Any, name: str, *, may_be_empty: bool = False) -> pd.DataFrame:
    """A DataFrame with distinct column names. A one-dimensional input is one column."""
    data = labelled(data)
    if isinstance(data, pd.Series):
        data = data.to_frame()
    elif isinstance(data, Mapping) and not sparse.issparse(data):
        data = _from_columns(data, name)
    elif not isinstance(data, pd.DataFrame):
        array = as_array(data, name)
        if array.ndim not in (1, 2):
            problem = argument(name) + f" must be a table of rows and columns; got shape {array.shape}."
            remedy = text("For one matrix per observation, use ", call("MatrixDetector"), ".")
            raise InputError(problem, remedy if array.ndim == 3 else "", argument=name)
        data = pd.DataFrame(array, copy=False)
        data = data.infer_objects() if array.dtype == object else data
    if 0 in data.shape[may_be_empty:]:
        extent = f"{data.shape[0]} rows and {data.shape[1]} columns"
        for_sklearn = f"; 0 feature(s) (shape={data.shape}) while a minimum of 1 is required"
        extent += spelled("" if data.shape[1] else for_sklearn)
        raise InputError(text(argument(name), " is empty: it has ", extent, "."), argument=name)
    if data.columns.has_duplicates:
        repeated = data.columns[data.columns.duplicated()].unique()
        problem = argument(name) + f" has more than one column named {labels(repeated)}."
        raise InputError(problem, "Rename them.", argument=name, place={"column": repeated[0]})
    return data


def _from_columns(columns: Mapping[Any, Any], name: str) -> pd.DataFrame:
    try:
        return pd.DataFrame(columns)
    except ValueError:
        problem = text("The columns of ", argument(name), " are not lists of one length.")
        raise InputError(problem, "Give each column a value for every row.", argument=name) from None


def has_no_rows(data: Any) -> bool:
    """Whether ``data`` is a batch of no observations, told without converting it."""
    if isinstance(data, Mapping) and not sparse.issparse(data):
        return all(map(has_no_rows, data.values()))
    if hasattr(type(data), "collect_schema") and not hasattr(type(data), "__len__"):
        data = nw.from_native(data).head(1).collect()
    return len(data) == 0 if isinstance(data, list | tuple) else getattr(data, "shape", ())[:1] == (0,)


def has_row_labels(data: Any) -> bool:
    """Whether ``data`` names its rows. polars and pyarrow never do."""
    if is_xarray(data):
        return any(dim in data.coords for dim in list(data.dims)[:1])
    return isinstance(data, pd.DataFrame | pd.Series)
