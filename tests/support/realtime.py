"""GTFS-Realtime feeds as other producers write them."""

from google.transit import gtfs_realtime_pb2 as realtime


def report(vehicle, time, lat=49.0, lon=8.4, trip_id=None, **place):
    position = {"latitude": lat, "longitude": lon, **place}
    return {"vehicle": {"id": vehicle}, "timestamp": int(time), "position": position, "trip": {"trip_id": trip_id}}


def feed_bytes(time, *reports):
    entities = [{"id": f"entity {index}", "vehicle": each} for index, each in enumerate(reports)]
    header = {"gtfs_realtime_version": "2.0", "timestamp": int(time)}
    return realtime.FeedMessage(header=header, entity=entities).SerializeToString()
