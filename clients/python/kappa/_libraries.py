"""Reads the spike containers of neo, pynapple, SpikeInterface and pynwb, without importing any of them."""

from typing import Any

import numpy as np
import pandas as pd

from kappa import _neo, _unit_rows
from kappa._errors import InputError
from kappa._properties import to_label
from kappa._spikes import Interval, Spikes, Unit, from_trains, join_segments, observe_each
from kappa._times import Times, comes_from, samples_to_ns, to_ns
from kappa._unit_rows import intervals

# A step of a recording's time vector counts as a pause if it exceeds the sample period by this much, in seconds.
# The jitter of a rig's timestamps stays below it.
LEAST_PAUSE = 1e-3


def read(source: Any, keywords: dict[str, Any]) -> Spikes | None:
    """Returns None for what is not one of these libraries' containers."""
    if comes_from(source, "spikeinterface", "SortingAnalyzer"):
        return _read_sorting(source.sorting, source)
    if comes_from(source, "spikeinterface", "BaseSorting"):
        return _read_sorting(source, None)
    if comes_from(source, "pynapple", "TsGroup"):
        return _read_group(source)
    if comes_from(source, "pynwb", "NWBFile"):
        return _read_nwb(source.units, keywords)
    if comes_from(source, "pynwb", "Units"):
        return _read_nwb(source, keywords)
    return _neo.read(source)


# pynapple


def _read_group(group: Any) -> Spikes:
    metadata = group.metadata.drop(columns="rate", errors="ignore")
    keys = list(group.keys())
    units = [Unit(to_label(key), {name: metadata.at[key, name] for name in metadata}) for key in keys]
    spikes = from_trains(units, [to_ns(group[key], f"unit {key}") for key in keys])
    support = intervals(group.time_support.values, "the time support")
    if support:
        spikes.limit_to(support)
    return spikes


def keep_supports(spikes: Spikes, trains: list[Any]) -> None:
    """Takes the time support of each Ts that was restricted. That of any other is only its first and last spike."""
    supports: list[list[Interval] | None] = []
    for train in trains:
        own = intervals(train.time_support.values, "the time support") if comes_from(train, "pynapple") else []
        times = to_ns(train, "the times") if own else None
        is_default = times is None or (times.size > 0 and own == [(times[0], times[-1])])
        supports.append(None if is_default else own)
    if all(supports):
        observe_each(spikes, [own for own in supports if own])
        return
    for unit, support in zip(spikes.units, supports, strict=True):
        unit.observed = support


# SpikeInterface


def _read_sorting(sorting: Any, analyzer: Any) -> Spikes:
    columns = {name: sorting.get_property(name) for name in sorting.get_property_keys()}
    if hasattr(analyzer, "get_main_channels"):
        channels = analyzer.get_main_channels(outputs="index")
        columns.setdefault("channel", analyzer.channel_ids[channels])
        columns.setdefault("depth", analyzer.get_channel_locations()[channels, 1])
    units = [
        Unit(to_label(label), {name: column[row] for name, column in columns.items()})
        for row, label in enumerate(sorting.unit_ids)
    ]

    clock = _clock_of(sorting, analyzer)
    segments = []
    for index, vector in enumerate(sorting.to_spike_vector(concatenated=False)):
        time_ns = _sorting_times(clock, index, vector["sample_index"])
        segment = Spikes(units, vector["unit_index"].astype(np.int32), time_ns)
        if analyzer is not None or sorting.has_recording():
            samples = (sorting if analyzer is None else analyzer).get_num_samples(index)
            segment.limit_to(_sorting_support(clock, index, samples))
        elif sorting.get_num_segments() > 1:
            # Without a recording, a segment is known to last until its last spike.
            last = vector["sample_index"].max(initial=0)
            segment.limit_to(_sorting_support(clock, index, last + 1))
        segments.append(segment)
    spikes = join_segments(segments)
    if analyzer is not None and clock is sorting and not sorting.has_recording():
        spikes.warnings.append(
            "The analyzer has no recording, so the times are on the sorting's clock, which may lack the recording's "
            "start and pauses. If trials are on that clock, give it with set_temporary_recording()."
        )
    return spikes


def _clock_of(sorting: Any, analyzer: Any) -> Any:
    """Returns the sorting or recording that turns samples into times. An analyzer does not register its recording."""
    if analyzer is None or sorting.has_recording():
        return sorting
    return analyzer.recording if analyzer.has_recording() or analyzer.has_temporary_recording() else sorting


def _sorting_times(clock: Any, segment: int, samples: Any) -> Times:
    what = f"segment {segment}"
    if clock.has_time_vector(segment):
        return to_ns(clock.sample_index_to_time(samples, segment), what)
    start = to_ns(clock.sample_index_to_time(0, segment), what)
    return samples_to_ns(samples, clock.sampling_frequency, what) + start


def _sorting_support(clock: Any, segment: int, samples: int) -> list[Interval]:
    if not clock.has_time_vector(segment):
        start, stop = _sorting_times(clock, segment, np.array([0, samples])).tolist()
        return [(start, stop)]
    times = np.asarray(clock.get_times(segment))
    period = 1 / clock.sampling_frequency
    pauses = np.flatnonzero(np.diff(times) > period + LEAST_PAUSE)
    starts = times[np.r_[0, pauses + 1]]
    stops = times[np.r_[pauses, -1]] + period
    return intervals(np.column_stack([starts, stops]), f"segment {segment}")


# pynwb


def nwb_file(source: Any) -> Any:
    """Returns the file that a pynwb object belongs to, or None."""
    if not comes_from(source, "pynwb"):
        return None
    return source if comes_from(source, "pynwb", "NWBFile") else source.get_ancestor("NWBFile")


def _read_nwb(table: Any, keywords: dict[str, Any]) -> Spikes:
    if table is None or "spike_times" not in table.colnames:
        raise InputError("there is no units table with spike_times; sort the recording first")
    bulky = {name for name in table.colnames if name.startswith("waveform")}
    frame = table.to_dataframe(exclude=bulky, index=True).reset_index()
    if "electrode_group" in frame:
        frame["electrode_group"] = [group.name for group in frame["electrode_group"]]
    spikes = _unit_rows.read(frame, "spike_times", keywords)
    if not isinstance(spikes, Spikes):
        raise InputError("several rows of the units table have the same label; choose others with unit_column=")

    for unit, electrodes in zip(spikes.units, _unit_electrodes(table, frame), strict=False):
        # A unit may list every electrode of its shank, so it takes only what they all have in common.
        shared = {name: values for name, values in electrodes.items() if values.astype(str).nunique() == 1}
        unit.electrodes = {str(name): values.iloc[0] for name, values in shared.items()}

    file = nwb_file(table)
    if file is not None and file.invalid_times is not None:
        bounds = [file.invalid_times[name][:] for name in ("start_time", "stop_time")]
        spikes.unobserved = intervals(np.column_stack(bounds), "invalid_times")
    return spikes


def _unit_electrodes(table: Any, frame: pd.DataFrame) -> list[pd.DataFrame]:
    """Returns each unit's rows of the table of electrodes, or nothing if the units name none."""
    link = "max_electrode" if "max_electrode" in frame else "electrodes"
    file = nwb_file(table)
    if link not in frame or file is None or file.electrodes is None:
        return []
    electrodes = file.electrodes.to_dataframe(exclude={"group", "name"})
    if "channel_name" not in electrodes and "channel" not in electrodes:
        electrodes["channel"] = electrodes.index
    return [electrodes.iloc[np.atleast_1d(rows)] for rows in frame[link]]
