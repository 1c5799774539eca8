"""Reads neo's spike trains, segments and blocks, without importing neo."""

import collections
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from kappa._errors import InputError
from kappa._properties import to_label
from kappa._spikes import Spikes, Unit, from_trains, join_segments, observe_each
from kappa._times import comes_from, to_ns

# The trains of each segment, and a label for each of those.
Segments = Sequence[Sequence[Any]]
Labels = list[list[str]]

# The annotations that may tell units apart, in order. Those of one entry make a label together.
UNIT_KEYS = [("name",), ("unit_id",), ("id",)]
CHANNEL_KEYS = [("channel_id", "unit_id"), ("channel_id",), ("channel_index",), ("source_id",)]


def read(source: Any) -> Spikes | None:
    """Returns None for what holds no objects of neo."""
    if comes_from(source, "neo", "Block"):
        return _read_segments(list(source.segments), source)
    if comes_from(source, "neo", "Segment"):
        return _read_segments([source], source.block)
    if comes_from(source, "neo", "SpikeTrain"):
        return _read_lists([[source]])
    if _holds_trains(source):
        return _read_lists([list(source)])
    if _holds(source, lambda item: comes_from(item, "neo", "Segment")):
        return _read_segments(list(source), source[0].block)
    if _holds(source, _holds_trains):
        return _read_nested([list(trains) for trains in source])
    if isinstance(source, Mapping) and _holds_trains(list(source.values())):
        return _read_trains(list(source.values()), [to_label(key) for key in source])
    return None


def _holds(source: Any, test: Callable[[Any], bool]) -> bool:
    is_list = isinstance(source, list | tuple) or comes_from(source, "neo", "ObjectList", "SpikeTrainList")
    return is_list and len(source) > 0 and all(test(item) for item in source)


def _holds_trains(source: Any) -> bool:
    return _holds(source, lambda item: comes_from(item, "neo", "SpikeTrain", "SpikeTrainProxy"))


def _read_segments(segments: Sequence[Any], block: Any) -> Spikes:
    trains = [list(segment.spiketrains) for segment in segments]
    if not trains or not all(trains):
        raise InputError("there is no segment, or one without spike trains; give a list of those that have some")
    return _read_lists(trains, [] if block is None else list(block.groups))


def _read_nested(lists: Segments) -> Spikes:
    """Elephant has both trials by units and units by trials, so only the trains' names can tell which this is."""
    readings = [lists]
    if len({len(trains) for trains in lists}) == 1:
        readings.append([list(trains) for trains in zip(*lists, strict=True)])
    for segments in readings:
        if any(_match(_labels_by(keys, segments)) for keys in UNIT_KEYS + CHANNEL_KEYS):
            spikes = _read_lists(segments)
            spikes.assumptions.append(f"The lists of trains are read as {len(segments)} trials of the same units.")
            return spikes
    raise InputError(
        "these lists may be trials by units or units by trials; give each unit's trains one name, "
        "or put each trial in a neo Segment"
    )


def _read_lists(segments: Segments, groups: Sequence[Any] = ()) -> Spikes:
    labels = _identify(segments, groups)
    doubts = [] if labels else _doubt_positions(segments)
    labels = labels or [[str(index) for index in range(len(trains))] for trains in segments]
    spikes = join_segments([_read_trains(*segment) for segment in zip(segments, labels, strict=True)])
    spikes.warnings += doubts
    return spikes


def _identify(segments: Segments, groups: Sequence[Any]) -> Labels | None:
    """Returns labels that tell the trains of each segment apart, and that match them across the segments."""
    if len(segments) == 1:
        return next((labels for keys in UNIT_KEYS if (labels := _labels_by(keys, segments))), None)
    candidates = [labels for keys in UNIT_KEYS + CHANNEL_KEYS if _match(labels := _labels_by(keys, segments))]
    grouped = _labels_by_group(segments, groups)
    if grouped is None or not _match(grouped):
        return candidates[0] if candidates else None
    # A Group is neo's own word for a unit, so the trains' names count only if they agree with it.
    return next((labels for labels in candidates if labels and _agree(labels, grouped)), grouped)


def _labels_by(keys: Sequence[str], segments: Segments) -> Labels | None:
    def label(train: Any) -> str:
        parts = [train.name if key == "name" else train.annotations.get(key) for key in keys]
        spelled = ["" if part is None else to_label(part) for part in parts]
        return ":".join(spelled) if all(spelled) else ""

    return _if_distinct([[label(train) for train in trains] for trains in segments])


def _labels_by_group(segments: Segments, groups: Sequence[Any]) -> Labels | None:
    """Passes over a group with several trains of one segment, such as that of a tetrode."""
    segment_of = {id(train): at for at, trains in enumerate(segments) for train in trains}
    units = []
    for group in (inner for outer in groups for inner in outer.walk()):
        members = [id(train) for train in group.spiketrains if id(train) in segment_of]
        if members and len({segment_of[member] for member in members}) == len(members):
            units.append((group.name, members))
    names = [name for name, _ in units]
    are_named = all(names) and len(set(names)) == len(names)
    label_of = {
        member: to_label(name if are_named else at) for at, (name, members) in enumerate(units) for member in members
    }
    return _if_distinct([[label_of.get(id(train), "") for train in trains] for trains in segments])


def _if_distinct(labels: Labels) -> Labels | None:
    return labels if all(all(own) and len(set(own)) == len(own) for own in labels) else None


def _match(labels: Labels | None) -> bool:
    """Names such as "segment 1, unit 3" are distinct, but no unit would be in every segment."""
    return labels is not None and bool(set.intersection(*map(set, labels)))


def _agree(first: Labels, second: Labels) -> bool:
    pairs = {pair for own, other in zip(first, second, strict=True) for pair in zip(own, other, strict=True)}
    return len(pairs) == len({own for own, _ in pairs}) == len({other for _, other in pairs})


def _doubt_positions(segments: Segments) -> list[str]:
    """Says what is assumed where the trains are only counted."""
    if len({len(trains) for trains in segments}) > 1:
        raise InputError("the segments differ in their numbers of spike trains; name the trains, so that they match")
    if len(segments) > 1:
        return ["Nothing says which train of one segment is which of the next, so they are matched by their position."]
    for (key,) in UNIT_KEYS:
        values = [train.name if key == "name" else train.annotations.get(key) for train in segments[0]]
        counts = collections.Counter(to_label(value) for value in values if value is not None)
        repeated = [label for label, count in counts.items() if label and count > 1]
        if repeated:
            return [
                f"Several trains have the {key} {repeated[0]!r}, and each is read as a unit of its own. "
                "If they are trials of one unit, give a list of trains for each trial."
            ]
    return []


def _read_trains(trains: Sequence[Any], labels: Sequence[str]) -> Spikes:
    units = []
    times = []
    spans = []
    for label, given in zip(labels, trains, strict=True):
        train = given.load() if comes_from(given, "neo", "SpikeTrainProxy") else given
        what = f"unit {label}"
        name = None if train.name == label else train.name
        units.append(Unit(label, {"name": name, **train.annotations}))
        times.append(to_ns(train, what))
        spans.append([(to_ns(train.t_start, what).item(), to_ns(train.t_stop, what).item())])
    spikes = from_trains(units, times)
    observe_each(spikes, spans)
    return spikes
