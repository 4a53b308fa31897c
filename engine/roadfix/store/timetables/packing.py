"""The current feed, the fixed points and the lesson, as one section of a pack. The pack compresses it."""

import json
from collections.abc import Sequence
from datetime import date
from itertools import accumulate, starmap
from typing import Any, Final, NamedTuple

from roadfix.errors import RoadfixError
from roadfix.store.database import Database
from roadfix.store.timetables.feeds import save_feed, save_points
from roadfix.store.timetables.lessons import drop_lesson, read_lesson, save_lesson
from roadfix.store.timetables.trips import StoredTimetable
from roadfix.timetable.calendar import Headway, Service
from roadfix.timetable.feed import Feed, FeedPattern, FeedRoute, FeedShape, FeedStop, FeedTrip
from roadfix.timetable.lesson import LearnedStop, LearnedTime, LearnedWay, Lesson
from roadfix.timetable.trips import Point, PointKind
from roadfix.wording import counted

SECTION: Final = "timetable"
_VERSION: Final = 1
# As fine as shapes are stored, so that nothing is lost.
_STEPS_PER_DEGREE: Final = 10_000_000


class PackedTimetable(NamedTuple):
    feed: Feed
    points: Sequence[Point]
    lesson: Lesson | None

    @staticmethod
    def of(database: Database) -> "PackedTimetable":
        timetable = StoredTimetable(database)
        if not timetable.has_trips():
            name = database.name
            raise RoadfixError(f"{name} holds no timetable to pack. Load one with: roadfix load-gtfs FEED --db {name}")
        with database.reading() as connection:
            lesson = read_lesson(connection)
        return PackedTimetable(timetable.feed(), timetable.points(), lesson)

    def __str__(self) -> str:
        parts = [f"the timetable of {counted(len(self.feed.trips), 'trip')}"]
        parts += [counted(len(self.points), "fixed point")] * bool(self.points)
        parts += [f"what was learned from {counted(self.lesson.runs, 'run')}"] if self.lesson else []
        return ", ".join(parts)

    def save(self, database: Database) -> None:
        """A vehicle's own lesson gives way, also where the pack has none."""
        save_feed(database, self.feed)
        if self.points:
            save_points(database, self.points)
        with database.writing() as connection:
            if self.lesson is None:
                drop_lesson(connection)
            else:
                save_lesson(connection, self.lesson)

    def encoded(self) -> bytes:
        feed, lesson = self.feed, self.lesson
        content = {
            "version": _VERSION,
            "feed": [feed.source, feed.checksum],
            "routes": feed.routes,
            "stops": feed.stops,
            "shapes": [shape._replace(coordinates=_as_steps(shape.coordinates)) for shape in feed.shapes],
            "patterns": feed.patterns,
            # Column by column, and with like trips together, they take a fraction of the room.
            "trips": list(zip(*sorted(feed.trips, key=_likeness), strict=True)),
            "services": {name: _service_row(service) for name, service in feed.services.items()},
            "points": [[p.id, p.kind, p.lat, p.lon, p.course_deg, p.route_id] for p in self.points],
            "lesson": lesson
            and lesson._replace(ways=[w._replace(coordinates=_as_steps(w.coordinates)) for w in lesson.ways]),
        }
        return json.dumps(content, separators=(",", ":"), default=list).encode()

    @staticmethod
    def decoded(section: bytes, name: str) -> "PackedTimetable":
        """`name` is for messages."""
        try:
            content = json.loads(section)
            if content["version"] != _VERSION:
                raise RoadfixError(f"{name}: the pack's timetable is from a newer release. Update roadfix.")
            points = [Point(point_id, PointKind(kind), *rest) for point_id, kind, *rest in content["points"]]
            return PackedTimetable(_feed_of(content), points, content["lesson"] and _lesson_of(*content["lesson"]))
        except (ValueError, TypeError, KeyError, RecursionError) as error:
            raise RoadfixError(f"{name}: the pack's timetable cannot be read. Make the pack again.") from error


def _likeness(trip: FeedTrip) -> tuple[int, list[int], list[int]]:
    return trip.pattern, list(trip.arrivals_s), list(trip.starts_s)


def _as_steps(coordinates: Sequence[float]) -> list[int]:
    """Each longitude and latitude as the difference from the one before."""
    steps = [round(degrees * _STEPS_PER_DEGREE) for degrees in coordinates]
    return [now - before for before, now in zip([0, 0, *steps], steps, strict=False)]


def _from_steps(steps: Sequence[float]) -> list[float]:
    places = zip(accumulate(steps[::2]), accumulate(steps[1::2]), strict=True)
    return [each / _STEPS_PER_DEGREE for place in places for each in place]


def _service_row(service: Service) -> list[Any]:
    exceptions = (sorted(map(str, days)) for days in (service.added, service.removed))
    return [service.weekdays, str(service.first_day), str(service.last_day), *exceptions]


def _service_of(weekdays: str, first: str, last: str, added: list[str], removed: list[str]) -> Service:
    day = date.fromisoformat
    return Service(weekdays, day(first), day(last), frozenset(map(day, added)), frozenset(map(day, removed)))


def _feed_of(content: dict[str, Any]) -> Feed:
    source, checksum = content["feed"]
    shapes, trips = starmap(FeedShape, content["shapes"]), starmap(FeedTrip, zip(*content["trips"], strict=True))
    return Feed(
        source,
        checksum,
        routes=list(starmap(FeedRoute, content["routes"])),
        stops=list(starmap(FeedStop, content["stops"])),
        shapes=[shape._replace(coordinates=_from_steps(shape.coordinates)) for shape in shapes],
        patterns=list(starmap(FeedPattern, content["patterns"])),
        trips=[trip._replace(headways=tuple(starmap(Headway, trip.headways))) for trip in trips],
        services={name: _service_of(*row) for name, row in content["services"].items()},
    )


def _lesson_of(runs: int, stops: list[Any], ways: list[Any], times: list[Any]) -> Lesson:
    lines = [way._replace(coordinates=_from_steps(way.coordinates)) for way in starmap(LearnedWay, ways)]
    return Lesson(runs, list(starmap(LearnedStop, stops)), lines, list(starmap(LearnedTime, times)))
