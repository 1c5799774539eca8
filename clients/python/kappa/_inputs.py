"""Recognises what holds the spikes, and reads the plain kinds: dicts, lists, pairs of arrays and data frames."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd
import pyarrow as pa

from kappa import _frames, _libraries, _unit_rows
from kappa._errors import InputError
from kappa._properties import to_label
from kappa._spikes import Spikes, Unit, from_trains
from kappa._times import NS_PER_UNIT, comes_from, has_unit, to_ns

DAY_NS = 86_400 * NS_PER_UNIT["s"]
# Items of one length up to this may each be a spike, with its amplitude or the like, and not a train.
WIDEST_ROW = 5

# A table and a padded matrix are left for the command to interpret, as it does in a file.
Source: TypeAlias = Spikes | pa.Table | npt.NDArray[np.floating[Any]]


def read(source: Any, keywords: dict[str, Any]) -> Source:
    """Takes the keywords that it has applied out of `keywords`."""
    has_clock = any(keywords.get(name) is not None for name in ("time_unit", "sample_rate"))
    spikes: Source | None = _libraries.read(source, keywords)
    if spikes is not None:
        if has_clock:
            raise InputError(f"a {type(source).__name__} knows its time unit; leave out time_unit and sample_rate")
        return spikes
    if _is_padded(source):
        return np.ma.filled(source, np.nan)

    frame = _columns_of(source, keywords) if isinstance(source, Mapping) else _frames.as_frame(source)
    if frame is None:
        spikes = _read_plain(source, keywords.pop("time_unit", None), keywords.pop("sample_rate", None))
    elif (column := _unit_rows.find_trains(frame, keywords)) is not None:
        spikes = _unit_rows.read(frame, column, keywords)
        has_clock = has_clock or _frames.meanings([column])[column].time_unit != ""
    else:
        return _frames.to_table(frame)
    if isinstance(spikes, Spikes) and not has_clock:
        _check_seconds(spikes)
    return spikes


def _is_padded(source: Any) -> bool:
    if not isinstance(source, np.ndarray) or source.ndim != 2 or source.dtype.kind != "f" or has_unit(source):
        return False
    return bool(np.ma.is_masked(source) or np.isnan(source).any())


def _columns_of(source: Mapping[Any, Any], keywords: dict[str, Any]) -> pd.DataFrame | None:
    """Returns a dict of columns, such as NEST's events, as a frame. It is None if the keys are labels of units."""
    if not all(isinstance(key, str) for key in source):
        return None
    lengths = {key: _length(values) for key, values in source.items()}
    times = [key for key, meaning in _frames.meanings(source).items() if meaning.role == "time"]
    if keywords.get("time_column") in source:
        times = [keywords["time_column"]]
    # Brian's states also have a count for each unit, and the number of spikes.
    columns = {key: source[key] for key, length in lengths.items() if times and length == lengths[times[0]]}
    return _frames.from_columns(columns) if len(columns) > 1 else None


def _length(values: Any) -> int | None:
    try:
        return None if isinstance(values, str | Mapping) else len(values)
    except TypeError:
        return None


def _read_plain(source: Any, time_unit: str | None, sample_rate: float | None) -> Spikes:
    if isinstance(source, tuple) and len(source) == 2:
        return _read_pair(source[0], source[1], time_unit, sample_rate)
    if (sides := _sides_of_pairs(source)) is not None:
        spikes = _read_pair(*sides, time_unit, sample_rate)
        spikes.assumptions.append("Each item of the list is read as the unit and the time of one spike.")
        return spikes
    trains = _label_trains(source)
    _refuse_other_shapes(trains)
    times = [to_ns(train, f"unit {label}", time_unit, sample_rate) for label, train in trains]
    spikes = from_trains([Unit(label) for label, _ in trains], times)
    if any(comes_from(train, "pynapple") for _, train in trains):
        _libraries.keep_supports(spikes, [train for _, train in trains])
    return spikes


def _sides_of_pairs(source: Any) -> tuple[Any, Any] | None:
    """Returns the units and the times of a list of pairs, or None if its items are trains."""
    if not isinstance(source, list | tuple) or len(source) <= 2:
        return None
    width = _length(source[0])
    if width is None or not 2 <= width <= WIDEST_ROW or comes_from(source[0], "pynapple"):
        return None
    if any(_length(item) != width for item in source) or any(_length(value) is not None for value in source[0]):
        return None
    sides = [list(side) for side in zip(*source, strict=True)]
    labelling = [at for at, side in enumerate(sides) if _are_labels(side)]
    if len(labelling) > 1:  # sample numbers are whole too, but seldom repeat
        labelling = [at for at in labelling if _mostly_repeat(sides[at]) or isinstance(sides[at][0], str)] or labelling
    if not labelling:
        return None
    if width == 2 and len(labelling) == 1:
        return np.array(sides[labelling[0]], dtype=object), sides[1 - labelling[0]]
    raise InputError(
        f"each item of this list may be one spike, or a unit with {width} spikes; give a DataFrame with the columns "
        "unit and time, or a dict from label to times"
    )


def _are_labels(values: Sequence[Any]) -> bool:
    def is_label(value: Any) -> bool:
        return isinstance(value, str | bytes) or (isinstance(value, numbers.Real) and float(value).is_integer())

    return all(map(is_label, values))


def _mostly_repeat(values: Any) -> bool:
    """One unit's times rarely repeat, while the labels of many spikes mostly do."""
    flat = np.ravel(values)
    return 2 * len(pd.unique(flat)) < flat.size


def _label_trains(source: Any) -> list[tuple[str, Any]]:
    if isinstance(source, Mapping | pd.Series):
        return [(to_label(label), train) for label, train in source.items()]
    is_ragged_array = isinstance(source, np.ndarray) and source.dtype.kind == "O"
    if not isinstance(source, Sequence) and not is_ragged_array:
        raise TypeError(
            f"cannot read spikes from this {type(source).__name__}; give a path, a dict or list of spike times, "
            "a tuple (units, times), a DataFrame, a matrix padded with NaN, or an object of neo, pynapple, "
            "SpikeInterface or pynwb"
        )
    if is_ragged_array and source.size in source.shape:  # a cell array, as SciPy loads it
        source = source.ravel()
    return [(str(index), train) for index, train in enumerate(source)]


def _refuse_other_shapes(trains: list[tuple[str, Any]]) -> None:
    if any(_holds_trains(train) for _, train in trains):
        raise InputError(
            "these lists of trains may be trials by units or units by trials; give a DataFrame with the columns "
            "unit, trial and spike_times, and a row for each train"
        )
    lengths = {_length(train) for _, train in trains}
    if len(trains) < 2 or len(lengths) > 1 or None in lengths:
        return
    for label, train in trains:
        if not comes_from(train, "pynapple") and _mostly_repeat(train) and not pd.isna(np.ravel(train)).any():
            raise InputError(
                f"the values of {label!r} mostly repeat, so these may be two units or more, or columns such as "
                "[units, times]; give a tuple (units, times), or name the columns unit and time"
            )


def _holds_trains(train: Any) -> bool:
    """A column of single times, as MATLAB has it, is one train."""
    if isinstance(train, Mapping):
        return True
    of_objects = isinstance(train, list | tuple) or (isinstance(train, np.ndarray) and train.dtype.kind == "O")
    if not of_objects or not _length(train) or _length(train[0]) is None:
        return False
    return any(_length(item) != 1 for item in train) and len(train) > 1


def _read_pair(units: Any, times: Any, time_unit: str | None, sample_rate: float | None) -> Spikes:
    remedy = "a tuple is (units, times), so give two units' times as a list or a dict"
    time_ns = to_ns(times, "times", time_unit, sample_rate)
    if np.shape(units) != time_ns.shape or time_ns.size not in time_ns.shape:
        raise InputError(f"the units have the shape {np.shape(units)} and the times {time_ns.shape}; {remedy}")

    unit_index, labels = pd.factorize(np.ravel(units))
    if (unit_index < 0).any():
        raise InputError(f"spike {np.argmin(unit_index)} has no unit; remove such spikes")
    if labels.dtype.kind == "f" and (labels != np.floor(labels)).any():
        raise InputError(f"the units are not whole numbers or text; {remedy}")
    return Spikes([Unit(to_label(label)) for label in labels], unit_index.astype(np.int32), time_ns.ravel())


def _check_seconds(spikes: Spikes) -> None:
    """Doubts whole numbers that were only assumed to be seconds, as the command does for a file."""
    second = NS_PER_UNIT["s"]
    times = spikes.time_ns
    # The first few nearly always settle it.
    if times.size == 0 or (times[:100] % second).any() or (times % second).any():
        return
    remedy = "if they are sample numbers give sample_rate=, and otherwise time_unit="
    if np.ptp(times) > DAY_NS:
        raise InputError(f"every time is a whole number, and as seconds they span over a day; {remedy}")
    spikes.warnings.append(f"Every time is a whole number, and was taken as seconds; {remedy}.")
