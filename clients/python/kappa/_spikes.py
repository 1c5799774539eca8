"""Spikes in memory, and the spike file that carries them to the command (docs/inputs.md)."""

import collections
import itertools
import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from kappa._errors import InputError
from kappa._properties import to_columns
from kappa._times import NS_PER_UNIT, Times

LAYOUT_VERSION = 2
BATCH_ROWS = 1 << 16

Interval = tuple[int, int]


@dataclass
class Unit:
    label: str
    properties: dict[str, Any] = field(default_factory=dict)
    # When it was recorded, or None for throughout.
    observed: list[Interval] | None = None
    # What its electrodes have in common, for whatever its own properties do not say.
    electrodes: dict[str, Any] = field(default_factory=dict)


@dataclass
class Spikes:
    units: list[Unit]
    # One element for each spike, in any order: its unit's position in `units`, and its time.
    unit_index: npt.NDArray[np.int32]
    time_ns: Times
    # The span that the source declares, and the time within it that was not recorded.
    span: Interval | None = None
    unobserved: list[Interval] = field(default_factory=list)
    # What was added to the times of each segment, if the segments had to be laid end to end.
    offsets_ns: list[int] = field(default_factory=list)
    # These become notes of the session.
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        for label, count in collections.Counter(unit.label for unit in self.units).items():
            if count > 1:
                raise InputError(f"{count} units have the label {label!r}; give each its own")

    def limit_to(self, support: Sequence[Interval]) -> None:
        """Declares the intervals, in order of time, during which the recording ran."""
        self.span = (support[0][0], support[-1][1])
        gaps = [(earlier[1], later[0]) for earlier, later in itertools.pairwise(support)]
        self.unobserved += [(start, stop) for start, stop in gaps if start < stop]


def from_trains(units: list[Unit], trains: Sequence[Times]) -> Spikes:
    for unit, train in zip(units, trains, strict=True):
        if train.ndim == 0 or sum(length > 1 for length in train.shape) > 1:
            raise InputError(f"unit {unit.label}: its times have the shape {train.shape}; give a flat array of them")
    unit_index = np.repeat(np.arange(len(units), dtype=np.int32), [train.size for train in trains])
    time_ns = np.concatenate([np.empty(0, np.int64), *(train.ravel() for train in trains)])
    return Spikes(units, unit_index, time_ns)


def observe_each(spikes: Spikes, supports: Sequence[list[Interval]]) -> None:
    """Declares when each unit was recorded. The span is that of all together."""
    spikes.span = (min(own[0][0] for own in supports), max(own[-1][1] for own in supports))
    for unit, own in zip(spikes.units, supports, strict=True):
        unit.observed = None if own == [spikes.span] else own


def join_segments(segments: Sequence[Spikes]) -> Spikes:
    """Puts segments on one clock, with unobserved time between them. Units are matched by label."""
    if len(segments) == 1:
        return segments[0]
    spans = [segment.span or _extent(segment) for segment in segments]
    share_a_clock = all(earlier[1] <= later[0] for earlier, later in itertools.pairwise(spans))
    offsets = [0] * len(segments) if share_a_clock else _lay_end_to_end(segments, spans)

    units: dict[str, Unit] = {}
    observed: dict[str, list[Interval]] = collections.defaultdict(list)
    for segment, span, offset in zip(segments, spans, offsets, strict=True):
        for unit in segment.units:
            units.setdefault(unit.label, unit)
            observed[unit.label] += _shift([span] if unit.observed is None else unit.observed, offset)

    support = [_shift([span], offset)[0] for span, offset in zip(spans, offsets, strict=True)]
    position = {label: index for index, label in enumerate(units)}
    renumbered = []
    for segment in segments:
        positions = np.array([position[unit.label] for unit in segment.units], dtype=np.int32)
        renumbered.append(positions[segment.unit_index])

    joined = Spikes(
        [replace(unit, observed=None if observed[key] == support else observed[key]) for key, unit in units.items()],
        np.concatenate(renumbered),
        np.concatenate([segment.time_ns + offset for segment, offset in zip(segments, offsets, strict=True)]),
        offsets_ns=[] if share_a_clock else offsets,
        assumptions=[text for segment in segments for text in segment.assumptions],
        warnings=[text for segment in segments for text in segment.warnings],
    )
    joined.limit_to(support)
    for segment, offset in zip(segments, offsets, strict=True):
        joined.unobserved += _shift(segment.unobserved, offset)
    return joined


def _extent(segment: Spikes) -> Interval:
    """Runs from 0, or an earlier spike, to just after the last spike."""
    return int(segment.time_ns.min(initial=0)), int(segment.time_ns.max(initial=0)) + 1


def _lay_end_to_end(segments: Sequence[Spikes], spans: Sequence[Interval]) -> list[int]:
    """Shifts each segment by whole seconds, to at least a second after the one before."""
    second = NS_PER_UNIT["s"]
    offsets: list[int] = []
    end = 0
    for segment, (start, stop) in zip(segments, spans, strict=True):
        # A spike beyond its segment's span must not fall into another segment.
        first = int(segment.time_ns.min(initial=start))
        last = int(segment.time_ns.max(initial=stop))
        seconds_needed = -((first - end) // second)
        offsets.append((seconds_needed + 1) * second if offsets else 0)
        end = last + offsets[-1]
    return offsets


def _shift(intervals: Sequence[Interval], offset: int) -> list[Interval]:
    return [(start + offset, stop + offset) for start, stop in intervals]


def write_spikes(spikes: Spikes, path: Path) -> None:
    if not spikes.units:
        raise InputError("there are no units; give the spikes of at least one")
    header: dict[str, Any] = {"version": LAYOUT_VERSION, "units": [_describe(unit) for unit in spikes.units]}
    header["properties"] = [
        {"place": "the source", "columns": to_columns([unit.properties for unit in spikes.units])},
        {"place": "the electrodes", "columns": to_columns([unit.electrodes for unit in spikes.units])},
    ]
    header["assumptions"] = spikes.assumptions
    header["warnings"] = spikes.warnings
    if spikes.span is not None:
        header["start_ns"], header["stop_ns"] = spikes.span
    if spikes.unobserved:
        header["unobserved_ns"] = sorted(spikes.unobserved)

    labels = pa.array([unit.label for unit in spikes.units], pa.string())
    columns = {"unit": pa.DictionaryArray.from_arrays(spikes.unit_index, labels), "time_ns": spikes.time_ns}
    write_table(pa.table(columns, metadata={"kappa.spikes": json.dumps(header)}), path)


def _describe(unit: Unit) -> dict[str, Any]:
    described: dict[str, Any] = {"label": unit.label}
    if unit.observed is not None:
        described["observed_ns"] = unit.observed
    return described


def write_table(table: pa.Table, path: Path) -> None:
    with pa.OSFile(str(path), "wb") as file, pa.ipc.new_file(file, table.schema) as writer:
        writer.write_table(table, max_chunksize=BATCH_ROWS)
