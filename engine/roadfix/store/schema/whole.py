"""The whole schema, for what treats all tables alike: roles, sync and the comparison with migrations."""

from sqlalchemy import Table

from roadfix.store.schema import learned_tables  # noqa: F401 - its tables join the metadata
from roadfix.store.schema.tables import corrected_fixes, matches, metadata, packed_tiles, raw_fixes, track_audit, tracks
from roadfix.store.schema.transit_tables import event_audit, stop_visits

# Those that the reader role may read.
VIEWS = (
    track_audit.name, event_audit.name, stop_visits.name, "sensor_tracks", "sensor_health", "track_steps",
    "track_lines", "cell_audit", "wrong_way_fixes", "outranked_tracks", "outranking_epochs", "repeated_events",
)  # fmt: skip

# Each table that belonged to a track in release 0.1.0, with its last column then.
_LAST_RELEASED_COLUMN = {
    "tracks": "calibration",
    "raw_fixes": "receiver_calibration",
    "matches": "settled",
    "corrected_fixes": "geom",
    "events": "feed",
}
# These mean something only in the database that holds them.
_NOT_SENT = {"maps": ("id", "load_order"), "tracks": ("id", "load_order", "sent_columns"), "matches": ("id",)}


def all_tables() -> list[Table]:
    return metadata.sorted_tables


def parts_of_maps() -> list[Table]:
    """Those that sync sends along with a map."""
    keyed = [table for table in all_tables() if table.primary_key.columns.keys()[0] == "map_id"]
    return [table for table in keyed if table is not packed_tiles]


def logs_of_matches() -> list[Table]:
    """Tables such as `events`, which a match only ever appends to, numbering its rows with `seq`."""
    keyed = [table for table in all_tables() if table.primary_key.columns.keys() == ["match_id", "seq"]]
    return [table for table in keyed if table is not corrected_fixes]


def parts_of_tracks() -> list[Table]:
    return [tracks, raw_fixes, matches, corrected_fixes, *logs_of_matches()]


def sent_columns(table: Table) -> list[str]:
    return [column.name for column in table.columns if column.name not in _NOT_SENT.get(table.name, ())]


def later_columns(table: Table) -> list[str]:
    """Those of a part of tracks that a centre may lack, so that their values may arrive after their rows."""
    names, last = sent_columns(table), _LAST_RELEASED_COLUMN.get(table.name)
    return [name for name in names[names.index(last) + 1 if last else 0 :] if table.c[name].nullable]
