"""The sink that counts inferred trips, and warns where the calendar does not fit the tracks."""

from datetime import date

from roadfix.batch.stretches import Stretch
from roadfix.model import Run
from roadfix.store.timetables.trips import StoredTimetable
from roadfix.wording import Warn, counted, quoted

_HOUR_S = 3_600


class TripReview:
    """It warns once, since one feed of the wrong season would have it warn of every track."""

    def __init__(self, timetable: StoredTimetable, infers: bool, warn: Warn) -> None:
        self._timetable, self._infers, self._warn = timetable, infers, warn
        self._has_warned = False
        self._checked_hours: set[float] = set()
        self._checked_trips: set[tuple[str, date]] = set()
        self._inferred_runs: set[tuple[str | None, Run | None]] = set()

    def summary(self) -> str:
        if not self._infers:
            return ""
        return f"\nInferred {counted(len(self._inferred_runs), 'trip')}."

    def __call__(self, stretch: Stretch) -> None:
        self._inferred_runs.update((event.trip_id, event.run) for event in stretch.events if event.trip_inferred)
        if not self._has_warned and (doubt := self._feed_doubt(stretch) or self._trip_doubt(stretch)):
            self._has_warned = True
            self._warn(doubt)

    def _feed_doubt(self, stretch: Stretch) -> str | None:
        time = stretch.first_time
        if time is None or not (self._infers or stretch.events) or time // _HOUR_S in self._checked_hours:
            return None
        self._checked_hours.add(time // _HOUR_S)
        return self._timetable.doubt(time)

    def _trip_doubt(self, stretch: Stretch) -> str | None:
        named = {(e.trip_id, e.run.service_day) for e in stretch.events if e.trip_id and e.run and not e.trip_inferred}
        unchecked = sorted(named - self._checked_trips) if stretch.track.is_timed else []
        self._checked_trips.update(unchecked)
        services = self._timetable.services_of({trip_id for trip_id, _ in unchecked}) if unchecked else {}
        for trip_id, day in unchecked:
            if trip_id in services and not services[trip_id].runs_on(day):
                return (
                    f"{stretch.track.source}: the calendar has no trip {quoted(trip_id)} on {day}, so its delays may "
                    "be wrong. Is this that day's feed?"
                )
        return None
