"""A village with one bus line, for tests of the map page. Its names try to be HTML.

═══════════╪═══════════   rails, 150 m north
A──────────B──────────C   the high street, 600 m, with a stop at each letter
           │
"""

from roadfix.geo import moved
from roadfix.matching.settings import Method, Settings
from roadfix.model import Mode, Observation, Position, Road, State, Status, StopStatus
from roadfix.store.maps.roads import save_map
from roadfix.store.timetables.feeds import save_feed
from roadfix.timetable.feed import Feed, FeedPattern, FeedRoute, FeedShape, FeedStop, FeedTrip
from tests.support.recording import START, store_track

STREET = "<script>alert('street')</script>"
VEHICLE = "<img src=x onerror=alert(1)>"
STOP = "<b>Church</b>"
TRIP = "7 ~/é*&"
ORIGIN = 49.0, 8.4
FIXES = 60
WORST_FIX = 40


def place(east_m, north_m=0.0):
    return tuple(round(degrees, 6) for degrees in moved(*ORIGIN, east_m, north_m))


def line(*points_m):
    return [degrees for point in points_m for degrees in reversed(place(*point))]


def roads():
    return [
        Road(1, line((0, 0), (300, 0)), STREET, "primary"),
        Road(2, line((300, 0), (600, 0)), "High Street", "primary"),
        Road(3, line((300, 0), (300, -200)), "Mill Lane", "service", level=-1),
        Road(4, line((0, 150), (600, 150)), None, "rail", Mode.RAIL),
    ]


def feed():
    names = {"A": "Green", "B": STOP, "C": "Station"}
    return Feed(
        "village.zip",
        "village",
        [FeedRoute("r7", "7", "UTC")],
        [FeedStop(id, name, *place(300.0 * index)) for index, (id, name) in enumerate(names.items())],
        [FeedShape("s", line((0, 0), (600, 0)))],
        [FeedPattern(0, list(names), [0.0, 300.0, 600.0])],
        [FeedTrip(TRIP, "r7", 0, "Station", [10, 20, 30], [], [], [])],
    )


def fix(second, north_m=0.0, start=START, settled=True):
    """Eastward at 10 m/s, measured 12 m north of the street, and at one fix 35 m."""
    lat, lon = place(10.0 * second, north_m)
    raw = Observation(start + second, *place(10.0 * second, 35.0 if second == WORST_FIX else 12.0))
    state = State.DIRJUMP if second == WORST_FIX else State.DIRFIX
    position = Position(raw, lat, lon, Status.ON_ROAD, state, 90.0, 10.0, 0.4 if second == WORST_FIX else 0.98, 8.0)
    position.road_id, position.road_name = (1, STREET) if second < 30 else (2, "High Street")
    position.trip_id, position.distance_since_stop_m = TRIP, 10.0 * (second % 30)
    position.stop_id, position.stop_sequence = ("A", 10) if second < 30 else ("B", 20)
    position.stop_status = StopStatus.PASSED if second % 30 else StopStatus.REACHED
    if settled:
        position.final_lat, position.final_lon = place(10.0 * second, -6.0)
    return position


def drive(**options):
    return [fix(second, **options) for second in range(FIXES)]


def store_village(database):
    """One track, matched twice. Returns the ids of the map, the automaton's match and the tracker's."""
    map_id = save_map(database, roads(), tile_minutes=0.2).id
    save_feed(database, feed())
    automaton = store_track(database, VEHICLE, drive(north_m=-20.0), map_id, Settings(method=Method.AUTOMATON))
    return map_id, automaton.match_id, store_track(database, VEHICLE, drive(), map_id).match_id
