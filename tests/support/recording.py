"""Small made-up maps and answers for tests of the store, which need no matcher."""

from urllib.parse import quote

from sqlalchemy import select, text

from roadfix.matching.settings import Settings
from roadfix.model import Direction, Mode, Observation, Position, Road, State, Status
from roadfix.store.schema.tables import corrected_fixes, maps, matches, raw_fixes, tracks, vehicles
from roadfix.store.schema.whole import logs_of_matches
from roadfix.store.tracks.fixes import fix_batch
from roadfix.store.tracks.imports import TrackImport
from roadfix.store.tracks.matches import append_live, begin_match, settle
from roadfix.store.tracks.raw import append_raw, begin_track

PASSWORD = "hush-hush"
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


class LiveTrack:
    """Records as the vehicle's service does."""

    def __init__(self, database, vehicle="bus", map_id=None):
        self._database = database
        with database.writing() as connection:
            self.id = begin_track(connection, vehicle, "/dev/ttyACM0")
            self.match_id = begin_match(connection, self.id, Settings(), map_id)

    def record(self, live=(), settled=()):
        with self._database.writing() as connection:
            append_raw(connection, self.id, [position.observation for position in live])
            append_live(connection, self.match_id, live)
            settle(connection, self.match_id, settled)


def contents(database):
    """All that is recorded, without the ids that differ between databases."""
    joined = vehicles.join(tracks).join(matches).outerjoin(maps)
    of_match = (vehicles.c.name, maps.c.checksum, *_portable(tracks), *_portable(matches))
    queries = {
        "matches": select(*of_match).select_from(joined).order_by(matches.c.uuid),
        "raw_fixes": _by_epoch(raw_fixes, tracks, raw_fixes.c.track_id),
        "corrected_fixes": _by_epoch(corrected_fixes, matches, corrected_fixes.c.match_id).add_columns(
            text("ST_X(geom), ST_Y(geom)")
        ),
    } | {log.name: _by_epoch(log, matches, log.c.match_id) for log in logs_of_matches()}
    with database.reading() as connection:
        return {name: [tuple(row) for row in connection.execute(query)] for name, query in queries.items()}


def _by_epoch(table, owner, key):
    return select(owner.c.uuid, *_portable(table)).join_from(table, owner, owner.c.id == key).order_by("uuid", "seq")


def _portable(table):
    # PostgreSQL rounds the clock's `matched_at` to microseconds.
    left_out = (
        "id",
        "vehicle_id",
        "track_id",
        "match_id",
        "map_id",
        "geom",
        "matched_at",
        "load_order",
        "sent_columns",
    )
    return [column for column in table.columns if column.name not in left_out]


def login(postgres, centre, name, role="roadfix_vehicle"):
    """The URL of the centre for a login of that name, which is made if it is new."""
    if not rows(centre, f"SELECT 1 FROM pg_roles WHERE rolname = '{name}'"):
        postgres.execute(f"CREATE ROLE \"{name}\" LOGIN PASSWORD '{PASSWORD}' IN ROLE {role}")
    return postgres.url(centre.name.rpartition("/")[2], f"{quote(name)}:{PASSWORD}")
