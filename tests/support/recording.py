"""Small made-up maps and answers for tests of the store, which need no matcher."""

from sqlalchemy import text

from roadfix.matching.settings import Settings
from roadfix.model import Direction, Mode, Observation, Position, Road, State, Status
from roadfix.store.fixes import fix_batch
from roadfix.store.imports import TrackImport

START = 1_780_300_800.0  # 2026-06-01T08:00:00Z


def streets(name="Main Street"):
    return [
        Road(1, [8.4, 49.0, 8.45, 49.0], name, "primary", source_id="way/1"),
        Road(2, [8.45, 49.0, 8.450001, 49.01, 8.46, 49.02], None, None, Mode.RAIL, Direction.REVERSE, -1),
    ]


def answers(count, start=START, step_s=1.0):
    """Settled positions along road 1, each fix measured 0.0001° north of it."""
    return [answer(start + index * step_s, 8.4 + index * 1e-6) for index in range(count)]


def answer(time, lon=8.4):
    position = Position(Observation(time, 49.0001, lon), 49.0, lon, Status.ON_ROAD, State.DIRFIX, 90.0, 7.5, 0.98, 6.0)
    position.road_id, position.road_name = 1, "Main Street"
    position.final_lat, position.final_lon, position.final_road_id = 49.0, lon + 1e-5, 1
    return position


def store_track(database, vehicle, positions, map_id=None, settings=None, batch_size=1000):
    with database.writing() as connection:
        track = TrackImport(connection, vehicle, "drive.csv", settings or Settings(), map_id)
        for start in range(0, len(positions), batch_size):
            track.add(fix_batch(positions[start : start + batch_size]))
        track.finish()
    return track


def rows(database, query):
    with database.reading() as connection:
        return [tuple(row) for row in connection.execute(text(query))]


def count(database, table):
    return rows(database, f"SELECT count(*) FROM {table}")[0][0]
