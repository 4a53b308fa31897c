"""Turns the distance along a pattern into stops reached and passed: each once, in order."""

import math
from bisect import bisect_left
from typing import Final

from roadfix.model import Event, EventKind, Run, StopStatus
from roadfix.timetable.trips import Trip

# A stop is reached this far ahead of it, and passed this far beyond: room for a second bus at the kerb.
CAPTURE_M: Final = 25.0
# An open door widens both, since a queue of buses serves a stop from further away.
_DOOR_CAPTURE_M: Final = 50.0
# Over a longer gap between answers, an event is timed by its place between them.
_INTERPOLATE_S: Final = 2.5
# Nobody knows what a vehicle did in a longer one.
LONGEST_SILENCE_S: Final = 900.0
# Further than this from the timetable, the clock has been set or another day has come.
_OTHER_DAY_S: Final = 43_200.0


class StopProgress:
    """One run along a trip's stops: the one that was `inferred`, or else the one that they show."""

    def __init__(self, trip: Trip, inferred: Run | None = None) -> None:
        self._trip = trip
        self.is_inferred = inferred is not None
        self._places_m = [stop.along_m for stop in trip.pattern.stops]
        self.index = -1  # of the stop at hand, or last passed
        self.status = StopStatus.PASSED
        self._reported: set[int] = set()
        self._silent = False  # the stop at hand was served before a detour led back to it
        self.run = inferred
        self._start_time = trip.start_time(inferred) if inferred else 0.0
        self._time = self._along_m = 0.0

    @property
    def finished(self) -> bool:
        return self.index == len(self._places_m) - 1

    def seat(self, time: float, along_m: float) -> tuple[str, ...]:
        """Takes up the pattern at a place, without events. Returns the stops that this leaves out."""
        index = self._last_behind(along_m)
        stops = self._trip.pattern.stops
        skipped = tuple(stops[i].id for i in range(self.index + 1, index + 1) if i not in self._reported)
        self.index, self.status, self._time, self._along_m = index, StopStatus.PASSED, time, along_m
        self._keep_run(time)
        return skipped

    def advance(self, time: float, along_m: float, door_m: float | None = None, doubt_m: float = 0.0) -> list[Event]:
        """`door_m` is the likeliest place of a vehicle whose door is open.

        A vehicle that may be `doubt_m` short of where it seems has not passed a stop: its doors may yet open there.
        """
        if time - self._time > LONGEST_SILENCE_S:
            self._resume(time, along_m, door_m)
        gap_s = self._gap_s(time)
        until = self._without_layover(time, along_m) if gap_s else time
        events: list[Event] = []
        while True:
            if self.status is StopStatus.REACHED:
                if not (self._is_beyond(along_m - doubt_m, door_m) or self._is_at_next(along_m, door_m)):
                    break
                passed = self._time_at(self._places_m[self.index] + CAPTURE_M, until, along_m) if gap_s else time
                events += self._pass(passed, gap_s)
            elif self._is_at_next(along_m, door_m):
                reached = self._time_at(self._places_m[self.index + 1] - CAPTURE_M, until, along_m) if gap_s else time
                events += self._arrive(reached, gap_s)
            else:
                break
        self._time, self._along_m = time, along_m
        return events

    def depart(self, time: float) -> list[Event]:
        """Leaves the stop at hand, if there is one. The vehicle was found away from its route at `time`."""
        if time - self._time > LONGEST_SILENCE_S:
            self.status = StopStatus.PASSED
        if self.status is not StopStatus.REACHED:
            return []
        gap_s = self._gap_s(time)
        return self._pass(round(time - 0.5 * gap_s, 3), gap_s)

    def _resume(self, time: float, along_m: float, door_m: float | None) -> None:
        """After a silence, the stops that were left behind have no times, and so no events."""
        if self.status is StopStatus.REACHED and self._is_beyond(along_m, door_m):
            self.status = StopStatus.PASSED
        if self.status is StopStatus.PASSED:
            self.index = max(self.index, self._last_behind(along_m))
        self._time, self._along_m = time, along_m
        self._keep_run(time)

    def _last_behind(self, along_m: float) -> int:
        return bisect_left(self._places_m, along_m - CAPTURE_M) - 1

    def _gap_s(self, time: float) -> float:
        return round(time - self._time, 3) if time - self._time >= _INTERPOLATE_S else 0.0

    def _without_layover(self, time: float, along_m: float) -> float:
        """Time that a gap has to spare was spent waiting at a terminus. Returns when the driving ended."""
        first_m, last_m, arrivals_s = self._places_m[0], self._places_m[-1], self._trip.arrivals_s
        if not arrivals_s or last_m <= first_m or arrivals_s[-1] <= self._trip.departures_s[0]:
            return time
        pace_s_per_m = (arrivals_s[-1] - self._trip.departures_s[0]) / (last_m - first_m)
        spare_s = max(time - self._time - pace_s_per_m * max(along_m - self._along_m, 0.0), 0.0)
        if self.index == 0 and self.status is StopStatus.REACHED:
            self._time += spare_s
        elif along_m >= last_m - CAPTURE_M:
            return time - spare_s
        return time

    def _arrive(self, time: float, gap_s: float) -> list[Event]:
        self.index, self.status = self.index + 1, StopStatus.REACHED
        self._silent = self.index in self._reported
        self._reported.add(self.index)
        return self._events(EventKind.STOP_REACHED, time, gap_s, self._trip.arrivals_s, self.index == 0)

    def _pass(self, time: float, gap_s: float) -> list[Event]:
        self.status = StopStatus.PASSED
        return self._events(EventKind.STOP_PASSED, time, gap_s, self._trip.departures_s, self.finished)

    def _is_beyond(self, along_m: float, door_m: float | None) -> bool:
        return along_m >= self._places_m[self.index] + (CAPTURE_M if door_m is None else _DOOR_CAPTURE_M)

    def _is_at_next(self, along_m: float, door_m: float | None) -> bool:
        if self.finished:
            return False
        next_m = self._places_m[self.index + 1]
        # Stops close together share the way between them.
        halfway_m = 0.5 * (self._places_m[self.index] + next_m) if self.index >= 0 else -math.inf
        if door_m is not None and door_m >= max(next_m - _DOOR_CAPTURE_M, halfway_m):
            return True
        return along_m >= max(next_m - CAPTURE_M, halfway_m)

    def _time_at(self, place_m: float, time: float, along_m: float) -> float:
        if along_m <= max(self._along_m, place_m):
            return time
        share = max(place_m - self._along_m, 0.0) / (along_m - self._along_m)
        self._time, self._along_m = round(self._time + share * (time - self._time), 3), max(place_m, self._along_m)
        return self._time

    def _keep_run(self, time: float) -> None:
        """The run is chosen at the first stop reached or passed, and kept however late it gets that day."""
        trip = self._trip
        if self.index < 0 or not trip.arrivals_s:
            return
        if self.run is None or abs(time - self._start_time - trip.arrivals_s[self.index]) > _OTHER_DAY_S:
            self.run = trip.run_near(time, self.index)
            self._start_time = trip.start_time(self.run) if self.run else 0.0

    def _events(
        self, kind: EventKind, time: float, gap_s: float, times_s: tuple[int, ...], layover: bool
    ) -> list[Event]:
        if self._silent:
            return []
        trip, stop = self._trip, self._trip.pattern.stops[self.index]
        self._keep_run(time)
        is_due = self.run is not None and trip.is_scheduled(self.run)
        return [
            Event(
                kind,
                time,
                trip_id=trip.id,
                stop_id=stop.id,
                stop_sequence=trip.stop_sequences[self.index],
                route_id=trip.route_id,
                stop_name=stop.name,
                scheduled_time=self._start_time + times_s[self.index] if is_due else None,
                feed=trip.feed,
                run=self.run,
                trip_inferred=self.is_inferred,
                gap_s=gap_s,
                layover=layover,
                learned=trip.pattern.learned,
            )
        ]
