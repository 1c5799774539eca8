"""One live session."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

from kappa_client.link import Link
from kappa_client.messages import DEFAULT_SETTINGS, MAX_TIME, encode

MAX_UNITS, MAX_NAME_BYTES = 2048, 240
# A longer step is taken for a wrong time unit.
LONGEST_STEP_NS = 3600 * 10**9
BATCH = 1 << 15


def _nanoseconds(seconds: float) -> int:
    if not abs(seconds) < MAX_TIME / 1e9:
        raise ValueError(f"the time {seconds} is not finite, or over 126 years; give seconds")
    fraction, whole = math.modf(seconds)
    return int(whole) * 10**9 + round(fraction * 1e9)


def _check_name(what: str, name: str) -> None:
    if not 0 < len(name.encode()) <= MAX_NAME_BYTES:
        raise ValueError(f"the {what} {name[:40]!r} must have 1 to {MAX_NAME_BYTES} bytes")


class Publisher:
    """Publishes a session to 'kappa serve' or the services. Times are in seconds.

    With `conditions`, only the time inside trials is analysed; give [""] for trials without one. `settings` overrules
    keys of docs/messages.md, such as {"bins_ns": [5_000_000]}. Other keywords go to `nats.connect`.
    A call that raises ValueError has changed nothing. Use it from one thread.
    """

    def __init__(
        self,
        session: str,
        url: str = "nats://127.0.0.1:4222",
        *,
        conditions: Sequence[str] = (),
        settings: Mapping[str, object] | None = None,
        snapshots_s: float = 5,
        **nats_options: Any,
    ) -> None:
        _check_name("session", session)
        self._conditions = list(conditions)
        self._opening = {
            "session": session,
            "source": "python",
            "format": "Python client",
            "settings": {**DEFAULT_SETTINGS, **(settings or {})},
            "live": True,
            "conditions": self._conditions,
            "snapshots_ns": _nanoseconds(snapshots_s),
        }
        self._indices: dict[str, int] = {}
        self._announced = self._sequence = self._read = 0
        self._times: list[int] = []
        self._units: list[int] = []
        self._watermark = self._latest = -MAX_TIME
        # Each has a time, whether it starts, a condition, and whether a trial starts there.
        self._marks: list[tuple[int, bool, str, bool]] = [] if conditions else [(-MAX_TIME, True, "", False)]
        self._observing, self._marked, self._closed = not conditions, -MAX_TIME, False
        self._link = Link(url, nats_options)

    def spikes(self, units: Iterable[str | int], times: Iterable[float]) -> None:
        """Add spikes in any order. One that is behind the clock is counted as late."""
        labels, stamps = [str(unit) for unit in units], [_nanoseconds(time) for time in times]
        new = [label for label in dict.fromkeys(labels) if label not in self._indices]
        if len(labels) != len(stamps):
            raise ValueError(f"there are {len(labels)} units for {len(stamps)} times; give one for each")
        if len(self._indices) + len(new) > MAX_UNITS:
            raise ValueError(f"the session would have over {MAX_UNITS} units, such as {new[-1][:40]!r}")
        for label in new:
            _check_name("unit", label)
        self._link.check_room()
        self._advance(stamps)
        for label in new:
            self._indices[label] = len(self._indices)
        self._times += stamps
        self._units += [self._indices[label] for label in labels]

    def clock(self, time: float) -> None:
        """Promise that all before this time has been given, and send it. Call it in silence too."""
        now = _nanoseconds(time)
        self._advance([now])
        self._watermark = max(self._watermark, now)
        if self._sequence > 0 or self._times and min(self._times) < now:
            self._flush()

    def start(self, time: float, condition: str = "") -> None:
        """Start a trial, or end a gap."""
        if condition not in (self._conditions or [""]):
            raise ValueError(f"the condition {condition!r} is not among {self._conditions}")
        self._mark(time, True, condition)

    def stop(self, time: float) -> None:
        """Stop a trial, or start a gap: time that was not observed."""
        self._mark(time, False, "")

    def close(self, timeout: float | None = 60) -> None:
        """End the session, and wait until the server has all of it."""
        if not self._closed and (self._sequence > 0 or self._times):
            if self._conditions and self._observing:
                self._marks.append((max(self._watermark, self._marked + 1), False, "", False))
            self._flush()
            self._send("close", {"read": self._read, "last_ns": self._latest})
        self._closed = True
        self._link.close(timeout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _advance(self, stamps: list[int]) -> None:
        if self._closed:
            raise ValueError("the session is closed")
        latest = self._latest
        for stamp in sorted(stamps):
            if latest > -MAX_TIME and stamp - latest > LONGEST_STEP_NS and (self._observing or self._conditions):
                raise ValueError(f"the time {stamp / 1e9} is over an hour ahead of the others; check its unit")
            latest = max(latest, stamp)
        self._latest = latest

    def _mark(self, time: float, starts: bool, condition: str) -> None:
        now = _nanoseconds(time)
        if starts == self._observing or now < max(self._watermark, self._marked + (not starts)):
            raise ValueError("starts and stops must take turns, at rising times that are not behind the clock")
        self._advance([now])
        self._marks.append((now, starts, condition, starts and bool(self._conditions)))
        self._observing, self._marked = starts, now

    def _send(self, kind: str, fields: Mapping[str, object], **columns: Sequence[object]) -> None:
        self._link.send(encode(kind, self._sequence, fields, **columns))
        self._sequence += 1

    def _flush(self) -> None:
        if self._sequence == 0:
            self._send("open", {**self._opening, "first_ns": min(self._times)})
        if new := list(self._indices)[self._announced :]:
            self._send("units", {}, label=new, quality=[""] * len(new))
        if self._marks:
            times, starts, conditions, trial_starts = zip(*self._marks, strict=True)
            self._send("marks", {}, time_ns=times, starts=starts, condition=conditions, trial_start=trial_starts)
        for first in range(0, max(len(self._times), 1), BATCH):
            part = slice(first, first + BATCH)
            watermark = self._watermark if part.stop >= len(self._times) else -MAX_TIME
            self._send("spikes", {"watermark_ns": watermark}, time_ns=self._times[part], unit=self._units[part])
        self._announced, self._read = len(self._indices), self._read + len(self._times)
        self._times, self._units, self._marks = [], [], []
