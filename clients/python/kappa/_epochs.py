"""Writes epochs and facts as tables with all their columns. The command chooses among those, as it does in a file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from kappa._errors import InputError
from kappa._frames import as_frame, from_columns, to_table
from kappa._properties import to_label
from kappa._times import comes_from, has_unit, to_ns

# The command adds this column to the times of its row (docs/epochs.md).
SHIFT = "kappa.shift_ns"


def write_epochs(epochs: Any, offsets_ns: Sequence[int], path: Path) -> None:
    frame = _to_frame(epochs)
    if frame.empty:
        raise InputError("there are no epochs; give at least one, or None for the whole recording")
    frame = frame.assign(**{SHIFT: _shifts(frame, offsets_ns)}) if offsets_ns else frame
    _write(frame, path)


def write_facts(facts: Any, path: Path) -> None:
    frame = from_columns(facts) if isinstance(facts, Mapping) else as_frame(facts)
    if frame is None:
        raise InputError("give the facts as a path, a DataFrame or a dict of columns")
    # As text, a date stays a date.
    _write(frame.astype({name: "string" for name, column in frame.items() if column.dtype.kind in "Mm"}), path)


def _write(frame: pd.DataFrame, path: Path) -> None:
    frame = frame.copy()
    for position, (_, column) in enumerate(frame.items()):
        if column.dtype == bool or column.dtype == "boolean" or (column.dtype == object and not has_unit(column)):
            frame.isetitem(position, _spell_column(column))
    pq.write_table(to_table(frame), path)


def _spell_column(column: "pd.Series[Any]") -> Any:
    inferred = column.infer_objects()
    if inferred.dtype.kind in "iufm":
        return inferred
    return column.map(_spell, na_action="ignore").astype("string")


def _spell(value: Any) -> str:
    """Joins the values of a ragged row, such as NWB's tags, as the command does."""
    if isinstance(value, list | tuple | np.ndarray):
        return "+".join(to_label(item) for item in np.ravel(np.asarray(value, dtype=object)))
    return to_label(value)


def _to_frame(epochs: Any) -> pd.DataFrame:
    if comes_from(epochs, "pynapple", "IntervalSet"):
        return pd.DataFrame(epochs.as_dataframe())
    if comes_from(epochs, "hdmf", "DynamicTable"):
        return _nwb_frame(epochs)
    if comes_from(epochs, "neo", "Epoch", "Event"):
        return _neo_frame(epochs)
    if comes_from(epochs, "pynapple"):
        return _name_by_position(pd.DataFrame(to_ns(epochs, "epochs").astype("timedelta64[ns]")))
    if isinstance(epochs, Mapping):
        return from_columns(_flatten(epochs))
    frame = as_frame(epochs)
    if frame is None and has_unit(epochs):
        rows = [list(row) if isinstance(row, list | tuple) or np.ndim(row) > 0 else [row] for row in epochs]
        frame = from_columns(dict(enumerate(map(list, zip(*rows, strict=True)))))
    if frame is None:
        frame = pd.DataFrame(epochs.to_numpy() if isinstance(epochs, pd.Series) else epochs)
    is_unnamed = frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    return _name_by_position(frame) if is_unnamed else frame


def _name_by_position(frame: pd.DataFrame) -> pd.DataFrame:
    columns = ["start", "stop", "condition"]
    if frame.shape[1] > len(columns):
        raise InputError(f"the epochs have the shape {frame.shape}; give a row of start and stop for each")
    return frame.set_axis(columns[: frame.shape[1]], axis="columns")


def _flatten(columns: Mapping[Any, Any]) -> dict[Any, Any]:
    """Parts a matrix such as IBL's intervals into intervals_0 and intervals_1, as IBL's own tables do."""
    flat: dict[Any, Any] = {}
    for name, values in columns.items():
        if isinstance(values, np.ndarray) and values.ndim == 2 and values.shape[1] > 1:
            flat |= {f"{name}_{at}": values[:, at] for at in range(values.shape[1])}
        else:
            flat[name] = values
    return flat


def _nwb_frame(table: Any) -> pd.DataFrame:
    frame = pd.DataFrame(table.to_dataframe(exclude={"timeseries"} & set(table.colnames), index=True)).reset_index()
    for name in frame.select_dtypes(bool):  # HDF5 has these words for them
        frame[name] = frame[name].map({True: "TRUE", False: "FALSE"})
    # The command takes the exact value of a float32 in an NWB file, and in a table the digits that it prints as.
    return frame.astype(dict.fromkeys({"start_time", "stop_time"} & set(frame.columns), np.float64))


def _neo_frame(epochs: Any) -> pd.DataFrame:
    columns = {"start": epochs.times}
    if hasattr(epochs, "durations"):
        columns["duration"] = epochs.durations
    frame = from_columns(columns)
    if len(epochs.labels) == len(frame):
        frame["labels"] = epochs.labels
        # Labels that never repeat are names of trials, not conditions.
        if not frame["labels"].is_unique:
            frame["condition"] = frame["labels"]
    for name, values in epochs.array_annotations.items():
        if name not in columns:
            frame[name] = values
    return frame


def _shifts(frame: pd.DataFrame, offsets_ns: Sequence[int]) -> Any:
    if "segment_index" not in frame or not frame["segment_index"].isin(range(len(offsets_ns))).all():
        raise InputError(
            f"the {len(offsets_ns)} segments each have their own clock; "
            "give the epochs a column segment_index, counted from 0"
        )
    return np.asarray(offsets_ns)[frame["segment_index"].to_numpy(dtype=int)]
