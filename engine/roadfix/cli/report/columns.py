"""The columns of each report."""

from roadfix.cli.report.rows import Column

_PLACE = (Column("lat", "Latitude", 6), Column("lon", "Longitude", 6), Column("road_name", "Road"))

POSITION = (Column("vehicle", "Vehicle"), Column("time", "Time"), *_PLACE, Column("status", "Status"))
STREET = (Column("vehicle", "Vehicle"), Column("road_name"), Column("entered", "Entered"), Column("left", "Left"))
DISTANCE = (
    Column("vehicle", "Vehicle"),
    Column("day", "Day"),
    Column("distance_km", "Distance km", 3),
    Column("recorded_s", "Recorded s", 0),
    Column("off_road_s", "Off road s", 0),
    Column("poor_gps_s", "Poor GPS s", 0),
)
PLACES = (
    *_PLACE,
    Column("affected_tracks", "Tracks", 0),
    Column("tracks", "Of", 0),
    Column("percent", "Epochs %", 0),
)
WRONG_WAY = (
    *_PLACE,
    Column("source_id", "Source id"),
    Column("map_id"),
    Column("road_id"),
    Column("tracks", "Tracks", 0),
    Column("vehicles", "Vehicles", 0),
    Column("epochs", "Epochs", 0),
    Column("last_seen", "Last seen"),
)
SENSORS = (
    Column("vehicle", "Vehicle"),
    Column("tracks", "Tracks", 0),
    Column("recorded_s", "Recorded s", 0),
    Column("without_gps_s", "No GPS s", 0),
    Column("odometer_m", "Odometer m", 0),
    Column("gps_m", "GPS m", 0),
    Column("odometer_error_percent", "Odometer error %", 2),
    Column("gyro_drift_deg_min", "Gyro drift °/min", 1),
    Column("receiver_calibration", "Receiver"),
)
STOPS = (
    Column("vehicle", "Vehicle"),
    Column("trip_id", "Trip"),
    Column("route_id"),
    Column("stop_sequence"),
    Column("stop_id", "Stop"),
    Column("stop_name", "Name"),
    Column("arrival", "Arrival"),
    Column("departure"),
    Column("dwell_s", "Dwell s", 0),
    Column("scheduled_arrival"),
    Column("scheduled_departure"),
    Column("arrival_delay_s", "Late in s", 0),
    Column("departure_delay_s", "Late out s", 0),
    Column("delay_s"),
    Column("timing", "Timing"),
    Column("gap_s"),
)
PUNCTUALITY = (
    Column("route_id"),
    Column("route", "Route"),
    Column("visits", "Visits", 0),
    Column("early", None, 0),
    Column("on_time", None, 0),
    Column("late", None, 0),
    Column("early_percent", "Early %", 1),
    Column("on_time_percent", "On time %", 1),
    Column("late_percent", "Late %", 1),
    Column("mean_delay_s", "Mean delay s", 0),
    Column("interpolated", "Interpolated", 0),
)
TRIPS = (
    Column("service_day", "Day"),
    Column("route_id"),
    Column("route", "Route"),
    Column("trip_id", "Trip"),
    Column("headsign"),
    Column("start", "Start"),
    Column("status", "Status"),
    Column("vehicle", "Vehicle"),
    Column("stops_seen", "Stops", 0),
    Column("stops", "Of", 0),
    Column("first_delay_s", "Late out s", 0),
    Column("last_delay_s", "Late in s", 0),
    Column("trip_inferred", None, 0),
    Column("tracks_recording", "Recording", 0),
)
