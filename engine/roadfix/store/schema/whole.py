"""The whole schema, for what treats all tables alike: roles, sync and the comparison with migrations."""

from sqlalchemy import Table

from roadfix.store.schema import learned_tables  # noqa: F401 - its tables join the metadata
from roadfix.store.schema.tables import corrected_fixes, metadata, track_audit
from roadfix.store.schema.transit_tables import event_audit, stop_visits

# Those that the reader role may read.
VIEWS = (
    track_audit.name, event_audit.name, stop_visits.name, "sensor_tracks", "sensor_health", "track_steps",
    "track_lines", "cell_audit", "wrong_way_fixes", "outranked_tracks", "outranking_epochs", "repeated_events",
)  # fmt: skip


def all_tables() -> list[Table]:
    return metadata.sorted_tables


def parts_of_maps() -> list[Table]:
    return [table for table in all_tables() if table.primary_key.columns.keys()[0] == "map_id"]


def logs_of_matches() -> list[Table]:
    """Tables such as `events`, which a match only ever appends to, numbering its rows with `seq`."""
    keyed = [table for table in all_tables() if table.primary_key.columns.keys() == ["match_id", "seq"]]
    return [table for table in keyed if table is not corrected_fixes]
