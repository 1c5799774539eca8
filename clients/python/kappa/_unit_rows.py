"""Reads a frame with a whole spike train in each row, as pynwb makes it."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from kappa._errors import InputError
from kappa._frames import meanings, to_table
from kappa._properties import to_label
from kappa._spikes import Interval, Spikes, Unit, from_trains
from kappa._times import Times, comes_from, to_ns


def find_trains(frame: pd.DataFrame, keywords: dict[str, Any]) -> Any:
    """Returns the name of the column of trains, or None if the frame has a spike in each row."""
    ragged = [name for name, column in frame.items() if column.dtype == object and _holds_trains(column)]
    given = keywords.get("time_column")
    if given is not None or not ragged:
        return given if given in ragged else None
    if "spike_times" in ragged:
        return "spike_times"
    times = [name for name, meaning in meanings(frame.columns).items() if meaning.role == "time"]
    candidates = [name for name in ragged if name in times] if times else ragged
    if len(candidates) > 1:
        raise InputError(f"any of the columns {_list(candidates)} could be the times; choose with time_column=")
    return candidates[0] if candidates else None


def _holds_trains(column: "pd.Series[Any]") -> bool:
    first: Any = next((value for value in column if value is not None), None)
    return isinstance(first, list | tuple) or comes_from(first, "pynapple") or np.ndim(first) > 0


def _list(names: Any) -> str:
    return ", ".join(repr(str(name)) for name in names)


def intervals(bounds: Any, what: str) -> list[Interval]:
    return [(start, stop) for start, stop in to_ns(bounds, what).reshape(-1, 2).tolist()]


def read(frame: pd.DataFrame, column: Any, keywords: dict[str, Any]) -> Spikes | pa.Table:
    """Rows that share a label, as those of several trials do, become a table of spikes for the command."""
    keywords.pop("time_column", None)
    names = _label_columns(frame.drop(columns=column), keywords.get("unit_column"))
    parts = [frame[name] for name in names] or [frame.index]
    labels = [":".join(map(to_label, values)) for values in zip(*parts, strict=True)]
    trains = _read_trains(frame[column], labels, keywords)
    if not names and _has_trials(frame.drop(columns=column)):
        raise InputError("the rows differ in their trial or segment; name the unit's column with unit_column=")
    if names and len(set(labels)) < len(labels):
        return _explode(frame.drop(columns=column), names, trains, keywords)

    keywords.pop("unit_column", None)
    units = []
    rows = frame.reset_index(drop=True).drop(columns=column).to_dict("index").values()
    for label, row in zip(labels, rows, strict=True):
        unit = Unit(label, {str(name): value for name, value in row.items()})
        if "obs_intervals" in row:
            bounds = np.array(list(row["obs_intervals"]))
            unit.observed = intervals(bounds, f"obs_intervals of unit {label}") or None
        units.append(unit)
    spikes = from_trains(units, trains)
    spikes.assumptions.append(f"Each row is a unit, and is labelled by {_list(names) or 'the index'}.")
    return spikes


def _label_columns(frame: pd.DataFrame, given: Any) -> list[Any]:
    """NWB's id comes first, as in a file. With no columns, the index has the labels."""
    if given is not None:
        names = list(given) if isinstance(given, list | tuple) else [given] if given in frame else given.split(",")
        if not set(names) <= set(frame.columns):
            raise InputError(f"there is no column {given!r}; unit_column= takes one of {_list(frame.columns)}")
        return names
    if "id" in frame:
        return ["id"]
    names = [name for name, meaning in meanings(frame.columns).items() if meaning.role == "unit"]
    if len(names) > 1:
        raise InputError(f"any of the columns {_list(names)} could be the unit; choose with unit_column=")
    return names


def _read_trains(column: "pd.Series[Any]", labels: list[str], keywords: dict[str, Any]) -> list[Times]:
    time_unit = keywords.pop("time_unit", None)
    sample_rate = keywords.pop("sample_rate", None)
    if time_unit is None and column.name != "spike_times":
        time_unit = meanings([column.name])[column.name].time_unit or None
    return [
        to_ns([] if train is None else train, f"unit {label}", time_unit, sample_rate)
        for label, train in zip(labels, column, strict=True)
    ]


def _has_trials(frame: pd.DataFrame) -> bool:
    trials = [name for name, meaning in meanings(frame.columns).items() if meaning.role in ("trial", "segment")]
    return any(frame[name].astype(str).nunique() > 1 for name in trials)


def _explode(frame: pd.DataFrame, names: list[Any], trains: list[Times], keywords: dict[str, Any]) -> pa.Table:
    meaning = meanings(frame.columns)
    if not _has_trials(frame):
        scopes = [name for name in frame.columns if meaning[name].role in ("scope", "channel") and name not in names]
        hint = ",".join(map(str, [*scopes[:1], *names])) if scopes else f"shank,{names[0]}"
        raise InputError(
            f"several rows have the same {_list(names)}; give them a column trial, or join the columns that tell "
            f"the units apart, as in unit_column={hint!r}"
        )
    if names == ["id"]:  # which is no name of a unit in a table of spikes
        keywords["unit_column"] = "id"
    kept = [name for name, column in frame.items() if meaning[name].role != "time" and not _holds_trains(column)]
    rows = np.repeat(np.arange(len(frame)), [train.size for train in trains])
    table = to_table(frame[kept]).take(rows)
    return table.append_column("time_ns", pa.array(np.concatenate([train.ravel() for train in trains])))
