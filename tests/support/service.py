"""Trips over drawn towns, and buses that run them. In a drawing, small letters are stops."""

from copy import copy
from dataclasses import replace
from itertools import accumulate, dropwhile, pairwise

from roadfix import geo
from roadfix.model import EventKind
from roadfix.positioner import Positioner
from roadfix.simulation.drive import DEFAULT_START, simulate
from roadfix.simulation.instruments.equipment import Equipment, Gps, Gyro, Odometer
from roadfix.simulation.ways.way import Waypoint
from roadfix.timetable.shape import Shape
from roadfix.timetable.trips import Pattern, Point, PointKind, Stop, TimetableInMemory, Trip

GPS = Equipment()
FULL = Equipment(odometer=Odometer(), doors=True, beacons=True)
BLIND = replace(FULL, gps=None)
EIGHT_O_CLOCK_S = 8 * 3600


def losing_gps(from_s, until_s=1e9, gyro=False, **equipment):
    return replace(FULL, gps=Gps(outages=[(from_s, until_s)]), gyro=Gyro() if gyro else None, **equipment)


def trip_over(town, way, trip_id="out", shift_m=(0.0, 0.0), route_id="1"):
    """Stops at each small letter of `way`, a minute apart from 08:00 UTC, numbered 10, 20, 30."""
    places = [geo.moved(*town.place(letter), *shift_m) for letter in way]
    distances_m = accumulate((geo.distance_m(*a, *b) for a, b in pairwise(places)), initial=0.0)
    calls = [(letter, along_m) for letter, along_m in zip(way, distances_m, strict=True) if letter.islower()]
    stops = tuple(Stop(letter, f"Stop {letter}", *town.place(letter), along_m) for letter, along_m in calls)
    shape = Shape([degrees for lat, lon in places for degrees in (lon, lat)])
    times_s = tuple(60 * index for index in range(len(stops)))
    sequences = tuple(10 * (index + 1) for index in range(len(stops)))
    return Trip(trip_id, route_id, Pattern(shape, stops), sequences, times_s, times_s, (EIGHT_O_CLOCK_S,))


def feed_of(trips):
    """For a database. Shapes without a name would count as guessed."""
    feed = TimetableInMemory(trips).feed()
    feed.shapes = [shape._replace(source_id=str(index)) for index, shape in enumerate(feed.shapes)]
    return feed


def beacon(town, letter, course_deg=None):
    return Point(letter, PointKind.BEACON, *town.place(letter), course_deg)


def trigger(town, letter, course_deg, route_id=None):
    return Point(letter, PointKind.TRIGGER, *town.place(letter), course_deg, route_id)


def bus(town, way, equipment=GPS, *, trip_id="out", halts=None, beacons="", every=1, start=DEFAULT_START, **options):
    """Observations and truths. It opens its doors at the letters in `halts`; by default at all the stops."""
    points = []
    for letter in way:
        halt = letter.islower() if halts is None else letter in halts
        lat, lon = town.place(letter)
        heard = letter if letter in beacons else None
        points.append(Waypoint(lat=lat, lon=lon, wait_s=12.0 * halt, opens_doors=halt, beacon=heard, trip_id=trip_id))
    epochs = list(simulate(points, equipment, start=start, cruise_m_s=options.pop("cruise_m_s", 11.0), **options))
    return epochs[:-1:every] + epochs[-1:]


def displaced(epochs, indices, east_m, north_m):
    """The same drive with some wild fixes."""
    epochs = list(epochs)
    for index in indices:
        wild = copy(epochs[index].observation)
        wild.lat, wild.lon = geo.moved(wild.lat, wild.lon, east_m, north_m)
        epochs[index] = epochs[index]._replace(observation=wild)
    return epochs


class Ride:
    """What a positioner made of a drive."""

    def __init__(self, epochs, trips, town=None, points=(), **options):
        timetable = TimetableInMemory(trips, points)
        positioner = Positioner(town and town.network(), timetable=timetable, **options)
        self.truths = [truth for _, truth in epochs]
        self.positions, settled = [], []
        for observation, _ in epochs:
            self.positions.append(positioner.update(observation))
            settled += positioner.take_settled()
        assert list(map(id, settled + positioner.finish())) == list(map(id, self.positions))
        self.route = [point for part in positioner.take_route() for point in part.points]
        self.events = [event for position in self.positions for event in position.events]

    def of_kind(self, kind):
        return [event for event in self.events if event.kind is kind]

    @property
    def stops(self):
        return "".join(event.stop_id for event in self.of_kind(EventKind.STOP_REACHED))

    @property
    def story(self):
        """Stops reached by their letter, a detour as (…skipped stops…), and a trigger as !."""
        told = {EventKind.DETOUR_BEGUN: "(", EventKind.TRIGGER: "!"}
        return "".join(
            event.stop_id
            if event.kind is EventKind.STOP_REACHED
            else "".join(event.skipped_stops) + ")"
            if event.kind is EventKind.ROUTE_REJOINED
            else told.get(event.kind, "")
            for event in self.events
        )

    def truth_at(self, kind):
        """Where the vehicle really was when the first such event was told."""
        pairs = zip(self.positions, self.truths, strict=True)
        return next(truth for position, truth in pairs if any(event.kind is kind for event in position.events))

    def blind(self):
        """The answers given without GPS, each with its truth."""
        pairs = zip(self.positions, self.truths, strict=True)
        return [(position, truth) for position, truth in pairs if position.observation.lat is None]

    def blind_errors_m(self, final=False):
        places = [((p.final_lat, p.final_lon) if final else (p.lat, p.lon), truth) for p, truth in self.blind()]
        answered = dropwhile(lambda pair: pair[0][0] is None, places)
        return [geo.distance_m(*place, truth.lat, truth.lon) for place, truth in answered]
