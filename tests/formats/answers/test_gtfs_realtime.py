import pytest
from google.transit import gtfs_realtime_pb2 as realtime

from roadfix.formats.answers.gtfs_realtime import Report, header, vehicle_positions
from roadfix.model import Observation, Position, StopStatus
from roadfix.simulation.drive import DEFAULT_START
from tests.support.drawing import draw
from tests.support.service import trip_over

TOWN = draw("a---------b", metres_per_character=50)
TRIP = trip_over(TOWN, "aba")
REACHED, PASSED = StopStatus.REACHED, StopStatus.PASSED


def read_back(trip=TRIP, has_timetable=True, has_stood=False, **fields):
    position = Position(Observation(DEFAULT_START + 30.5), **fields)
    entities = vehicle_positions([Report("Bus ü", position, trip, has_stood)], has_timetable)
    feed = realtime.FeedMessage.FromString(header(DEFAULT_START + 31) + entities)
    assert feed.IsInitialized() and feed.header.timestamp == DEFAULT_START + 31
    return [entity.vehicle for entity in feed.entity]


def test_a_position_is_read_back_with_its_trip():
    (vehicle,) = read_back(lat=48.0, lon=8.5, heading_deg=90.0, speed_m_s=-7.5, trip_id="out")
    place, trip = vehicle.position, vehicle.trip
    assert (vehicle.vehicle.id, vehicle.timestamp) == ("Bus ü", DEFAULT_START + 30)
    assert (place.latitude, place.longitude, place.bearing, place.speed) == (48.0, 8.5, 90.0, 7.5)
    assert (trip.trip_id, trip.route_id, trip.start_date, trip.start_time) == ("out", "1", "20250303", "08:00:00")
    assert not vehicle.HasField("current_stop_sequence")


@pytest.mark.parametrize(
    ("ours", "has_stood", "theirs"),
    [
        (("a", 10, REACHED, 0, 0.0), True, ("a", 10, "STOPPED_AT")),
        (("b", 20, REACHED, 0, 6.0), False, ("b", 20, "INCOMING_AT")),
        (("b", 20, REACHED, 4, 1.0), False, ("b", 20, "INCOMING_AT")),  # still braking
        (("b", 20, REACHED, 0, 1.0), True, ("b", 20, "INCOMING_AT")),  # moving up in a queue
        (("b", 20, REACHED, 4, 1.0), True, ("a", 30, "IN_TRANSIT_TO")),
        (("a", 10, PASSED, 140, 0.0), False, ("b", 20, "IN_TRANSIT_TO")),
        (("b", 20, PASSED, 450, 9.0), False, ("a", 30, "INCOMING_AT")),
        (("a", 10, PASSED, 450, 9.0), False, ("b", 20, "IN_TRANSIT_TO")),  # not where the route would have it
        (("a", 30, PASSED, 40, 9.0), False, ("", 0, "IN_TRANSIT_TO")),
        (("gone", 10, REACHED, 0, 0.0), True, ("", 0, "IN_TRANSIT_TO")),
    ],
)
def test_the_status_is_about_the_stop_stood_at_or_ahead(ours, has_stood, theirs):
    names = "stop_id", "stop_sequence", "stop_status", "distance_since_stop_m", "speed_m_s"
    lat, lon = TOWN.place((50, 0))
    (vehicle,) = read_back(has_stood=has_stood, trip_id="out", lat=lat, lon=lon, **dict(zip(names, ours, strict=True)))
    status = realtime.VehiclePosition.VehicleStopStatus.Name(vehicle.current_status)
    assert (vehicle.stop_id, vehicle.current_stop_sequence, status) == theirs


def test_a_trip_is_named_unless_the_timetable_lacks_it():
    assert not read_back(None, lat=48.0, lon=8.0, trip_id="gone")[0].HasField("trip")
    assert read_back(None, has_timetable=False, lat=48.0, lon=8.0, trip_id="any")[0].trip.trip_id == "any"
    assert read_back(None, trip_id="gone") == []
