import pytest
from google.transit import gtfs_realtime_pb2 as realtime

from roadfix.formats.answers.gtfs_realtime import vehicle_positions
from roadfix.model import Observation, Position, StopStatus
from roadfix.simulation.drive import DEFAULT_START
from roadfix.timetable.trips import TimetableInMemory
from tests.support.drawing import draw
from tests.support.service import trip_over

TOWN = draw("a---------b", metres_per_character=50)
TIMETABLE = TimetableInMemory([trip_over(TOWN, "aba")])


def read_back(timetable=TIMETABLE, **fields):
    position = Position(Observation(DEFAULT_START + 30.5), **fields)
    feed = realtime.FeedMessage.FromString(vehicle_positions([("Bus ü", position)], timetable, DEFAULT_START + 31))
    assert feed.IsInitialized() and feed.header.timestamp == DEFAULT_START + 31
    return [entity.vehicle for entity in feed.entity]


def test_a_position_is_read_back_with_its_trip():
    (vehicle,) = read_back(lat=48.0, lon=8.5, heading_deg=90.0, speed_m_s=7.5, trip_id="out")
    place, trip = vehicle.position, vehicle.trip
    assert (vehicle.vehicle.id, vehicle.timestamp) == ("Bus ü", DEFAULT_START + 30)
    assert (place.latitude, place.longitude, place.bearing, place.speed) == (48.0, 8.5, 90.0, 7.5)
    assert (trip.trip_id, trip.route_id, trip.start_date, trip.start_time) == ("out", "1", "20250303", "08:00:00")
    assert not vehicle.HasField("current_stop_sequence")


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (("a", 10, StopStatus.REACHED, 0), ("a", 10, "STOPPED_AT")),
        (("a", 10, StopStatus.PASSED, 140), ("b", 20, "IN_TRANSIT_TO")),
        (("b", 20, StopStatus.PASSED, 450), ("a", 30, "INCOMING_AT")),
        (("a", 10, StopStatus.PASSED, 450), ("b", 20, "IN_TRANSIT_TO")),  # not where the route would have it
        (("a", 30, StopStatus.PASSED, 40), ("", 0, "IN_TRANSIT_TO")),
        (("gone", 10, StopStatus.REACHED, 0), ("", 0, "IN_TRANSIT_TO")),
    ],
)
def test_the_status_is_about_the_stop_at_hand_or_ahead(ours, theirs):
    fields = dict(zip(("stop_id", "stop_sequence", "stop_status", "distance_since_stop_m"), ours, strict=True))
    (vehicle,) = read_back(trip_id="out", lat=TOWN.place((50, 0))[0], lon=TOWN.place((50, 0))[1], **fields)
    status = realtime.VehiclePosition.VehicleStopStatus.Name(vehicle.current_status)
    assert (vehicle.stop_id, vehicle.current_stop_sequence, status) == theirs


def test_a_vehicle_needs_no_trip_but_something_to_tell():
    assert [vehicle.HasField("trip") for vehicle in read_back(None, lat=48.0, lon=8.0)] == [False]
    assert read_back() == []
