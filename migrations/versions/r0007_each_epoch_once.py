"""Each epoch of a vehicle shows once, however many of its tracks hold it. docs/sql.md explains the rule.

A trigger notes which tracks overlap. Few do, and the views look further only for those. A later revision that replaces
a view of answers or events must keep `epoch_is_shown` or `event_is_shown` among its conditions.
"""

import sqlalchemy as sa
from alembic import op

from roadfix_migrations.versions import r0001_core as core
from roadfix_migrations.versions import r0002_transit as transit
from roadfix_migrations.versions import r0003_sensors as sensors
from roadfix_migrations.versions import r0004_audit as audit

revision = "0007"
down_revision = "0006"

# Files round times to this.
_ROUNDING_S = 0.001
# So a track with an epoch every second leaves no room for another.
_SAME_EPOCH_S = 0.5
# A vehicle's own epochs are closer than this on average, and those of a polled feed are not.
_DENSE_S = 4
# Two tracks may time one event this differently, since it may lie in a silence of either.
_SAME_EVENT_S = 900
_SENSORS = ("odometer_m", "yaw_rate_deg_s")


def upgrade() -> None:
    op.add_column("tracks", sa.Column("load_order", sa.Integer))
    op.add_column("tracks", sa.Column("sent_columns", sa.Integer))
    op.create_index("events_by_match", "events", ["match_id", "time"])
    _create_overlaps()
    _keep_overlaps()
    for view in (_outranked_tracks, _outranking_epochs, _repeated_events):
        _run(view())
    if _on_postgres():
        _create_functions()
    for view in (_track_audit, _track_steps, _sensor_tracks):
        replace_view(view())
    for template in (transit._EVENT_AUDIT, transit._STOP_VISITS):
        replace_view(template.format(**_parts_of_events()))


def epoch_is_shown(track: str = "m.track_id", time: str = "c.time", holding: str = "time") -> str:
    """Whether no track that outranks this one has the same epoch, with a value in the column `holding`."""
    asked = f"roadfix_outranked_{holding}({track}, {time})" if _on_postgres() else _outranked(track, time, holding)
    return _unless_overlapping(track, asked)


def event_is_shown() -> str:
    """Whether no other track than that of the match `m` has a better copy of its event `e`, or has corrected it."""
    asked = "roadfix_repeated(e.match_id, e.seq)" if _on_postgres() else _repeated("e.match_id", "e.seq")
    return _unless_overlapping("m.track_id", asked)


def replace_view(statement: str) -> None:
    """Runs a CREATE VIEW of a view that exists. The views that read it, and the rights to it, stay."""
    if _on_postgres():
        _run(statement.replace("CREATE VIEW", "CREATE OR REPLACE VIEW", 1))
    else:
        _run(f"DROP VIEW {statement.split()[2]}")
        _run(statement)


def _on_postgres() -> bool:
    return op.get_bind().dialect.name == "postgresql"


def _run(statement: str) -> None:
    op.get_bind().exec_driver_sql(statement, execution_options={"no_parameters": True})


def _after(time: str, seconds: float) -> str:
    return f"{time} + interval '{seconds} s'" if _on_postgres() else f"{time} + {seconds}"


def _in_view(time: str) -> str:
    """As the views give a time, which is also how the answers are indexed."""
    return time if _on_postgres() else core._ISO_TIME.format(time)


def _seconds(later: str, earlier: str) -> str:
    return f"date_part('epoch', {later} - {earlier})" if _on_postgres() else f"round({later} - {earlier}, 3)"


def _overlaps(track: str) -> str:
    return f"EXISTS (SELECT 1 FROM track_overlaps WHERE track_overlaps.track_id = {track})"


def _unless_overlapping(track: str, is_hidden: str) -> str:
    return f"CASE WHEN {_overlaps(track)} THEN NOT {is_hidden} ELSE true END"


def _outranked(track: str, time: str, holding: str) -> str:
    raw = "raw_fixes r WHERE r.track_id = x.by_track_id AND r.time = x.instant AND r.seq = x.seq"
    has_sensor = "true" if holding == "time" else f"(SELECT r.{holding} FROM {raw} LIMIT 1) IS NOT NULL"
    return f"""EXISTS (SELECT 1 FROM outranking_epochs x
        WHERE x.track_id = {track} AND {time} BETWEEN x.since AND x.until AND {has_sensor}
        AND x.time BETWEEN {_in_view(_after(time, -_SAME_EPOCH_S))} AND {_in_view(_after(time, _SAME_EPOCH_S))})"""


def _repeated(match: str, seq: str) -> str:
    return f"EXISTS (SELECT 1 FROM repeated_events x WHERE x.match_id = {match} AND x.seq = {seq})"


def _search_path() -> str:
    return f"SET search_path = {op.get_bind().scalar(sa.text('SELECT quote_ident(current_schema())'))}, pg_temp"


def _create_functions() -> None:
    """Within the views these queries would be planned, and compiled, for every month's partition each time."""

    def create(head: str, body: str) -> None:
        _run(f"""
            CREATE FUNCTION roadfix_{head} LANGUAGE plpgsql STABLE PARALLEL SAFE COST 1 {_search_path()}
            SET jit = off SET plan_cache_mode = force_generic_plan AS $$ BEGIN RETURN {body}; END $$""")

    for holding in ("time", *_SENSORS):
        create(f"outranked_{holding}(integer, timestamptz) RETURNS boolean", _outranked("$1", "$2", holding))
    create("repeated(integer, integer) RETURNS boolean", _repeated("$1", "$2"))
    create(
        "others_last(integer, timestamptz, timestamptz) RETURNS TABLE "
        "(at timestamptz, y float8, x float8, final_y float8, final_x float8, point geometry, speed_m_s float8) ROWS 1",
        """QUERY SELECT b.* FROM track_overlaps o, LATERAL (
            SELECT time, lat, lon, final_lat, final_lon, geom, speed FROM track_audit
            WHERE track_id = o.other_id AND time >= $2 AND time < $3 ORDER BY time DESC LIMIT 1) b
        WHERE o.track_id = $1""",
    )


def _create_overlaps() -> None:
    """Each pair stands in it both ways round."""
    pair = (
        sa.Column(name, sa.Integer, sa.ForeignKey("tracks.id", ondelete="CASCADE"), primary_key=True)
        for name in ("track_id", "other_id")
    )
    op.create_table("track_overlaps", *pair, sqlite_with_rowid=False)
    op.create_index("track_overlaps_by_other", "track_overlaps", ["other_id"])
    _run(_add_overlaps("o.started_at >= t.started_at"))


def _add_overlaps(condition: str) -> str:
    pairs = f"""tracks t JOIN tracks o ON o.vehicle_id = t.vehicle_id AND o.id <> t.id WHERE {condition}
        AND o.started_at <= {_after("t.ended_at", _ROUNDING_S)}
        AND {_after("o.ended_at", _ROUNDING_S)} >= t.started_at"""
    both_ways = f"SELECT t.id, o.id FROM {pairs} UNION SELECT o.id, t.id FROM {pairs}"
    return f"INSERT INTO track_overlaps {both_ways} ON CONFLICT DO NOTHING"


def _keep_overlaps() -> None:
    """A track that has only grown at its end can meet none but those that start there."""
    ever = "'-infinity'" if _on_postgres() else "-1e99"
    since = f"CASE WHEN NEW.started_at = OLD.started_at THEN OLD.ended_at ELSE {ever} END"
    add = _add_overlaps(f"t.id = NEW.id AND o.started_at >= {since}")
    if not _on_postgres():
        _run(f"CREATE TRIGGER note_overlaps AFTER UPDATE OF started_at, ended_at ON tracks BEGIN {add}; END")
        return
    # Two programs that store the same vehicle take turns, or neither would see the other. Only their commits wait.
    _run(f"""
        CREATE FUNCTION roadfix_note_overlaps() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
        {_search_path()} AS $$
        BEGIN
            PERFORM FROM vehicles WHERE id = NEW.vehicle_id FOR NO KEY UPDATE;
            {add};
            RETURN NULL;
        END $$""")
    _run("REVOKE ALL ON FUNCTION roadfix_note_overlaps FROM PUBLIC")
    _run("""
        CREATE CONSTRAINT TRIGGER note_overlaps AFTER INSERT OR UPDATE OF started_at, ended_at ON tracks
        DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION roadfix_note_overlaps()""")


def _rank(track: str) -> str:
    is_dense = f"{_seconds(f'{track}.ended_at', f'{track}.started_at')} / {_DENSE_S} < {track}.epochs - 1"
    return f"{is_dense}, coalesce({track}.load_order, {track}.id)"


def _outranked_tracks() -> str:
    return f"""
CREATE VIEW outranked_tracks AS
SELECT p.track_id, p.other_id AS by_track_id, {_after("o.started_at", -_ROUNDING_S)} AS since,
       {_after("o.ended_at", _ROUNDING_S)} AS until
FROM track_overlaps p JOIN tracks t ON t.id = p.track_id JOIN tracks o ON o.id = p.other_id
WHERE ({_rank("o")}) > ({_rank("t")})"""


def _outranking_epochs() -> str:
    """Only those with an answer, since raw fixes reach the centre first."""
    return f"""
CREATE VIEW outranking_epochs AS
SELECT o.*, {_in_view("f.time")} AS time, f.time AS instant, f.seq
FROM outranked_tracks o
JOIN matches n ON n.track_id = o.by_track_id
JOIN corrected_fixes f ON f.match_id = n.id"""


def _repeated_events() -> str:
    """Also those at whose next epoch a higher track names another trip. One that knows no trip changes nothing."""

    def rank(event: str, track: str) -> str:
        """A visit that the start or the end of its track has cut short yields to a whole one."""
        goes_on = f"EXISTS (SELECT 1 FROM events y WHERE y.match_id = {event}.match_id AND y.seq > {event}.seq)"
        return f"({event}.kind <> 'stop_reached' OR {event}.time > {track}.started_at AND {goes_on}, {_rank(track)})"

    next_epoch = f"""(SELECT c.time FROM corrected_fixes c WHERE c.match_id = e.match_id AND c.trip_id = e.trip_id
          AND {_in_view("c.time")} BETWEEN {_in_view("e.time")} AND {_in_view(_after("e.time", _SAME_EVENT_S))}
          ORDER BY {_in_view("c.time")} LIMIT 1)"""
    near = [_in_view(_after(next_epoch, side * _SAME_EPOCH_S)) for side in (-1, 1)]
    other_trip = f"""SELECT 1 FROM corrected_fixes f WHERE f.match_id = n.id AND f.trip_id <> e.trip_id
        AND {_in_view("f.time")} BETWEEN {near[0]} AND {near[1]}"""
    alike = f"""SELECT 1 FROM events f WHERE f.match_id = n.id
        AND f.time BETWEEN {_after("e.time", -_SAME_EVENT_S)} AND {_after("e.time", _SAME_EVENT_S)}
        AND f.kind = e.kind AND coalesce(f.point_id, f.stop_id, '') = coalesce(e.point_id, e.stop_id, '')"""
    same_run = f"{alike} AND f.trip_id = e.trip_id AND f.scheduled_time = e.scheduled_time"
    within = f"e.time BETWEEN {_after('o.started_at', -_ROUNDING_S)} AND {_after('o.ended_at', _ROUNDING_S)}"
    return f"""
CREATE VIEW repeated_events AS
SELECT e.match_id, e.seq
FROM events e
JOIN matches m ON m.id = e.match_id
JOIN tracks t ON t.id = m.track_id
JOIN track_overlaps p ON p.track_id = t.id
JOIN tracks o ON o.id = p.other_id
JOIN matches n ON n.track_id = o.id
WHERE NOT EXISTS (SELECT 1 FROM matches w WHERE w.track_id = o.id AND w.id > n.id AND w.epochs >= n.epochs)
  AND CASE WHEN EXISTS ({same_run}) THEN EXISTS ({same_run} AND {rank("f", "o")} > {rank("e", "t")})
           WHEN ({_rank("o")}) > ({_rank("t")}) AND {within} THEN EXISTS ({alike}) OR EXISTS ({other_trip}) END"""


def _track_audit() -> str:
    if _on_postgres():
        parts = {"key": "(c.match_id::bigint << 32) + c.seq", "answers": core._POSTGRES_ANSWERS}
    else:
        parts = {"key": "c.rowid", "answers": core._SQLITE_ANSWERS}
    return f"{core._TRACK_AUDIT.format(time=_in_view('c.time'), **parts)}WHERE {epoch_is_shown()}"


def _track_steps() -> str:
    """A step starts at the vehicle's previous epoch, which may be another track's if there is room for one."""
    parts: dict[str, str] = audit._ON_POSTGRES if _on_postgres() else audit._ON_SQLITE
    own, now = parts["previous"], "a.time" if _on_postgres() else "c.time"
    pause, too_near = _after(now, -audit._PAUSE_S), _after(now, -2 * _SAME_EPOCH_S)
    if _on_postgres():
        since = f"coalesce(own.time, {pause})"
        previous = f"""(SELECT) one
            LEFT JOIN (SELECT time, lat, lon, final_lat, final_lon, geom, speed_m_s FROM {own}) own ON true,
            LATERAL (SELECT own.*, true AS is_own WHERE own.time IS NOT NULL
                UNION ALL SELECT *, false FROM roadfix_others_last(a.track_id, {since}, a.time)
                WHERE {since} < {too_near} AND {_overlaps("a.track_id")} ORDER BY time DESC, is_own LIMIT 1) p"""
    else:
        since = f"coalesce((SELECT p.time FROM {own}), {pause})"
        previous = f"""corrected_fixes p WHERE p.rowid = coalesce(
            CASE WHEN {_overlaps("a.track_id")} AND {since} < {too_near} THEN (
                SELECT b.id FROM track_overlaps o JOIN track_audit b ON b.track_id = o.other_id
                WHERE o.track_id = a.track_id AND b.time >= {_in_view(since)} AND b.time < a.time
                ORDER BY b.time DESC LIMIT 1) END,
            (SELECT p.rowid FROM {own}))"""
    return str(audit._TRACK_STEPS.format(**parts | {"previous": previous}))


def _sensor_tracks() -> str:
    """A sensor's readings count unless the track that shows has that sensor too."""

    def shown(holding: str = "time") -> str:
        return epoch_is_shown("t.id", "raw_fixes.time", holding)

    view: str = sensors._POSTGRES_TRACKS if _on_postgres() else sensors._SQLITE_TRACKS
    readings = ", ".join(f"CASE WHEN {shown(name)} THEN {name} END AS {name}" for name in _SENSORS)
    epochs = sensors._EPOCHS.replace("odometer_m, yaw_rate_deg_s", f"{readings}, {shown()} AS is_shown")
    view = view.replace(f"({sensors._EPOCHS})", "epochs").replace(
        "WITH ", f"WITH epochs AS NOT MATERIALIZED ({epochs}),"
    )
    view = view.replace("BETWEEN 0 AND 600", "BETWEEN 0 AND 600 AND is_shown")
    return view.format(seconds="date_part('epoch', time)" if _on_postgres() else "time")


def _parts_of_events() -> dict[str, str]:
    return {
        "events": transit._EVENTS,
        "newest": f"{transit._NEWEST} AND {event_is_shown()}",
        "time": _in_view("e.time"),
        "scheduled": _in_view("e.scheduled_time"),
        "delay": _seconds("e.time", "e.scheduled_time"),
        "left": _in_view("p.time"),
        "due_to_leave": _in_view("p.scheduled_time"),
        "late_leaving": _seconds("p.time", "p.scheduled_time"),
        "dwell": _seconds("p.time", "e.time"),
    }
