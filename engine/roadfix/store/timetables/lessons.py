"""Storing what was learned from the fleet, and reading what concerns one pattern."""

import hashlib
import json
import time
from collections.abc import Collection, Sequence
from itertools import pairwise, starmap
from typing import Any

from sqlalchemy import ColumnElement, Connection, Table, delete, insert, select

from roadfix.store.engines.blobs import blobs_for
from roadfix.store.engines.bulk import insert_columns
from roadfix.store.schema.learned_tables import LESSON_TABLES, learned_stops, learned_times, learned_ways, lessons
from roadfix.store.timetables.feed_rows import stored_line
from roadfix.timetable.lesson import LearnedStop, LearnedTime, LearnedWay, Lesson, is_same_stop, taught
from roadfix.timetable.trips import Pattern

CURRENT_LESSON = select(lessons.c.checksum).scalar_subquery()
_CHECKSUM_DIGITS = 16


def save_lesson(connection: Connection, lesson: Lesson) -> str:
    """Replaces the lesson before it, within the caller's transaction. Returns its checksum."""
    drop_lesson(connection)
    checksum = hashlib.sha256(json.dumps(lesson).encode()).hexdigest()[:_CHECKSUM_DIGITS]
    connection.execute(insert(lessons), {"checksum": checksum, "learned_at": time.time(), "runs": lesson.runs})
    blobs = blobs_for(connection)
    _insert(connection, learned_stops, lesson.stops)
    _insert(connection, learned_ways, [(*way[:-1], blobs.line(way.coordinates)) for way in lesson.ways])
    _insert(connection, learned_times, lesson.times)
    return checksum


def drop_lesson(connection: Connection) -> bool:
    """False if there was none."""
    had_one = connection.scalar(select(CURRENT_LESSON)) is not None
    for table in LESSON_TABLES:
        connection.execute(delete(table))
    return had_one


def read_lesson(connection: Connection) -> Lesson | None:
    runs = connection.scalar(select(lessons.c.runs))
    if runs is None:
        return None
    stops = sorted(starmap(LearnedStop, connection.execute(select(learned_stops))))
    times = sorted(starmap(LearnedTime, connection.execute(select(learned_times))))
    return Lesson(runs, stops, sorted(_ways(connection)), times)


def taught_pattern(connection: Connection, pattern: Pattern, route_id: str, checksum: str) -> Pattern:
    stops = _stops_of(connection, pattern)
    return taught(pattern, route_id, stops, _ways(connection, *_between(learned_ways, stops)), checksum)


def times_by_leg(connection: Connection, pattern: Pattern) -> list[list[LearnedTime]]:
    """For each leg of a feed's pattern; empty where a stop is no longer the same."""
    stops = _stops_of(connection, pattern)
    found: dict[tuple[str, str], list[LearnedTime]] = {}
    query = select(learned_times).where(*_between(learned_times, stops)).order_by(*learned_times.primary_key)
    for each in starmap(LearnedTime, connection.execute(query)):
        found.setdefault((each.from_stop, each.to_stop), []).append(each)
    return [found.get((start.id, end.id), []) for start, end in pairwise(pattern.stops)]


def _stops_of(connection: Connection, pattern: Pattern) -> dict[str, LearnedStop]:
    query = select(learned_stops).where(learned_stops.c.id.in_({stop.id for stop in pattern.stops}))
    found = {row.id: LearnedStop(*row) for row in connection.execute(query)}
    return {stop.id: found[stop.id] for stop in pattern.stops if is_same_stop(stop.lat, stop.lon, found.get(stop.id))}


def _between(table: Table, stop_ids: Collection[str]) -> list[ColumnElement[bool]]:
    return [table.c.from_stop.in_(list(stop_ids)), table.c.to_stop.in_(list(stop_ids))]


def _ways(connection: Connection, *conditions: ColumnElement[bool]) -> list[LearnedWay]:
    *facts, _ = learned_ways.c
    rows = connection.execute(select(*facts, stored_line(connection)).where(*conditions))
    blobs = blobs_for(connection)
    return [LearnedWay._make([*row[:-1], blobs.line_coordinates(row[-1])]) for row in rows]


def _insert(connection: Connection, table: Table, rows: Sequence[Sequence[Any]]) -> None:
    if rows:
        insert_columns(connection, table, dict(zip(table.c.keys(), zip(*rows, strict=True), strict=True)))
