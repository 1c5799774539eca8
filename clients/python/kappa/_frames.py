"""Tables of any library as pandas or Arrow, and what the command takes their columns for."""

import functools
import json
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from kappa import _command
from kappa._errors import InputError
from kappa._properties import to_label
from kappa._times import comes_from, has_unit, to_ns


class Meaning(NamedTuple):
    """What the name of a column says: a role such as "time", "unit" or "trial", and a time unit. Either may be ""."""

    role: str
    time_unit: str


def meanings(names: Iterable[Any]) -> dict[Any, Meaning]:
    """Asks the command, which alone has the lists of names."""
    names = list(names)
    return dict(zip(names, _ask(tuple(str(name) for name in names)), strict=True))


@functools.lru_cache(maxsize=64)
def _ask(names: tuple[str, ...]) -> list[Meaning]:
    with tempfile.TemporaryDirectory(prefix="kappa-") as scratch:
        path = Path(scratch, "names.json")
        path.write_text(json.dumps(names), encoding="utf-8")
        return [Meaning(**column) for column in json.loads(_command.run(["describe-columns", str(path)]).output)]


def as_frame(source: Any) -> pd.DataFrame | None:
    """Returns a table with named columns as a DataFrame, or None for anything else. A named index is a column."""
    if comes_from(source, "polars", "LazyFrame"):
        source = source.collect()
    if isinstance(source, pd.DataFrame):
        levels = [name for name in source.index.names if name is not None and name not in source.columns]
        return source.reset_index(levels) if levels else source
    if isinstance(source, np.ndarray) and source.dtype.names is not None:
        return from_columns({name: source[name].ravel() for name in source.dtype.names})
    if _holds_records(source):
        records = [record if isinstance(record, Mapping) else record._asdict() for record in source]
        names = dict.fromkeys(name for record in records for name in record)
        return from_columns({name: [record.get(name) for record in records] for name in names})
    if hasattr(source, "__arrow_c_stream__") and not isinstance(source, pd.Series):
        try:
            table = pa.table(source)
        except (pa.ArrowException, TypeError):  # it is a single column
            return None
        return as_frame(table.to_pandas())
    return None


def _holds_records(source: Any) -> bool:
    is_list = isinstance(source, list | tuple) and len(source) > 0
    return is_list and all(isinstance(item, Mapping) or hasattr(item, "_asdict") for item in source)


def from_columns(columns: Mapping[Any, Any]) -> pd.DataFrame:
    """Keeps the unit of a column of times, which pandas would drop."""
    try:
        return pd.DataFrame({name: _plain_column(name, values) for name, values in columns.items()})
    except ValueError as error:
        raise InputError(f"the columns {', '.join(map(str, columns))} do not form a table: {error}") from None


def _plain_column(name: Any, values: Any) -> Any:
    if isinstance(values, pd.Series) and values.dtype != object:
        return values.to_numpy() if values.dtype.kind in "iufm" else values.tolist()
    is_ragged = isinstance(values, list | tuple) and len(values) > 0 and np.ndim(values[0]) > 0
    if is_ragged:
        return pd.Series(list(values), dtype=object)
    if has_unit(values):
        try:
            return to_ns(values, f"column {name}").astype("timedelta64[ns]")
        except InputError:
            if meanings([name])[name].role == "time":
                raise
            return [str(value) for value in values]  # it is no time, such as an amplitude
    if isinstance(values, np.ndarray) and values.ndim == 2 and values.shape[1] == 1:
        return values.ravel()
    return values.tolist() if isinstance(values, pd.Series) else values


def to_table(frame: pd.DataFrame) -> pa.Table:
    columns = [_to_column(name, column) for name, column in frame.items()]
    return pa.table(columns, names=[str(name) for name in frame.columns])


def _to_column(name: Any, column: "pd.Series[Any]") -> pa.Array:
    if column.dtype == object and has_unit(column):
        column = pd.Series(_plain_column(name, column))
    try:
        converted = pa.array(column)
        if not pa.types.is_binary(converted.type):
            return converted
    except (pa.ArrowException, TypeError):  # labels of mixed types
        pass
    return pa.array(column.map(to_label, na_action="ignore").astype("string"))
