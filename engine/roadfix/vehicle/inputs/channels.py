"""What a link's bytes mean: a receiver's epochs and sentences, or sensor readings."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from itertools import dropwhile
from time import time as wall_clock
from typing import Protocol

from roadfix.formats.nmea.dates import DAY_S
from roadfix.formats.receiver import ReceiverDecoder
from roadfix.formats.sensors.json_lines import JsonLinesDecoder
from roadfix.formats.sensors.readings import SensorReading
from roadfix.model import Observation
from roadfix.vehicle.faults import Fault
from roadfix.vehicle.inputs.links import Link

# An epoch, one of the receiver's sentences, or a reading.
Message = Observation | bytes | SensorReading

# An epoch that lacks a sentence is answered once the line has been quiet for this long.
_QUIET_S = 0.4
# Long enough to hold a whole sentence of a receiver at 1 Hz. A speed that has worked is given up less readily.
_SPEED_TRIAL_S = 1.2
_PROVEN_SPEED_TRIAL_S = 5.0
# A step of the computer's clock that means it has been set, not adjusted.
_CLOCK_SET_S = 600.0
_COLD_START_S = 2.0


class Channel(Protocol):
    """Raises LINK_ERRORS when its connection fails. Times are those of `time.monotonic`."""

    heard_at: float  # when anything last arrived
    understood_at: float  # when it last made sense

    def open(self) -> None: ...

    def listen(self, timeout_s: float) -> list[Message]: ...

    def close(self) -> list[Message]:
        """Returns what was still incomplete."""


class _Tuner:
    """Reads a link, and changes its speed while what arrives makes no sense."""

    def __init__(self, link: Link) -> None:
        self.heard_at = self.understood_at = 0.0
        self._link = link
        self._trial_s = _SPEED_TRIAL_S
        self._puzzled_since: float | None = None

    def open(self) -> None:
        self._link.open()

    def _note_arrival(self, makes_sense: bool) -> None:
        self.heard_at = now = time.monotonic()
        if makes_sense:
            self.understood_at, self._puzzled_since, self._trial_s = now, None, _PROVEN_SPEED_TRIAL_S
        elif self._puzzled_since is None:
            self._puzzled_since = now
        elif now - self._puzzled_since >= self._trial_s:
            self._link.try_next_speed()
            self._puzzled_since, self._trial_s = None, _SPEED_TRIAL_S


class ReceiverChannel(_Tuner):
    """NMEA and UBX. The computer's clock serves only to date a receiver that sends no date."""

    def __init__(self, link: Link, on_bytes: Callable[[bytes], None] | None = None) -> None:
        super().__init__(link)
        self._on_bytes = on_bytes
        self._decoder = ReceiverDecoder(datetime.fromtimestamp(wall_clock(), UTC).date(), waits_for_date=False)
        self._clock_offset_s = wall_clock() - time.monotonic()
        self._first_understood_at: float | None = None
        self._has_epoch = False

    def listen(self, timeout_s: float) -> list[Message]:
        data = self._link.read(timeout_s)
        if not data:
            return self._current(self._decoder.flush()) if time.monotonic() - self.heard_at >= _QUIET_S else []
        self._follow_clock()
        intact = self._decoder.intact
        messages: list[Message] = []
        for line in data.splitlines(keepends=True):  # keeps sentences and epochs in their order
            epochs = self._decoder.feed(line)
            messages += [*self._decoder.sentences, *self._current(epochs)]
        self._note_arrival(self._decoder.intact > intact)
        self._first_understood_at = self._first_understood_at or self.understood_at
        if self._on_bytes:
            self._on_bytes(data)
        return messages

    def close(self) -> list[Message]:
        self._link.close()
        return self._current(self._decoder.flush())

    def _current(self, epochs: list[Observation]) -> list[Message]:
        """The blank epochs of a cold start come out in one burst once a time is known. They are history by then."""
        if epochs and not self._has_epoch:
            self._has_epoch = True
            if self._first_understood_at and time.monotonic() - self._first_understood_at > _COLD_START_S:
                return [*dropwhile(lambda epoch: epoch.lat is None, epochs[:-1]), epochs[-1]]
        return [*epochs]

    def _follow_clock(self) -> None:
        """A computer without a battery boots in the past, and learns the date later."""
        now = wall_clock()
        calendar = self._decoder.calendar
        calendar.fallback_day = datetime.fromtimestamp(now, UTC).date()
        offset_s, self._clock_offset_s = self._clock_offset_s, now - time.monotonic()
        if abs(self._clock_offset_s - offset_s) > _CLOCK_SET_S:
            calendar.hear_date(calendar.fallback_day, now % DAY_S)


class JsonLinesChannel(_Tuner):
    def __init__(self, link: Link, name: str) -> None:
        super().__init__(link)
        self._decoder = JsonLinesDecoder()
        self._refusals = Fault(name)

    def listen(self, timeout_s: float) -> list[Message]:
        data = self._link.read(timeout_s)
        if not data:
            return []
        refused = self._decoder.refused
        readings = self._decoder.feed(data)
        self._note_arrival(bool(readings))
        # The first line is often cut, since we join the stream in its middle.
        if self._decoder.refused > max(refused, 1):
            self._refusals.report("sends lines that cannot be used", self._decoder.last_fault)
        return [*readings]

    def close(self) -> list[Message]:
        self._link.close()
        return [*self._decoder.flush()]
