"""One stored pattern, as its feed has it."""

from itertools import pairwise

from sqlalchemy import Connection, select

from roadfix.geo import distance_m
from roadfix.store.schema.transit_tables import pattern_stops, patterns, shapes, stops, straight_legs
from roadfix.store.timetables.feed_rows import read_lines
from roadfix.timetable.legs import Certainty, Leg, slack_between_m
from roadfix.timetable.shape import Shape
from roadfix.timetable.trips import Pattern, Stop


def read_pattern(connection: Connection, feed_id: int, pattern_id: int) -> Pattern:
    call = pattern_stops.c
    calls = (
        select(stops.c.id, stops.c.name, stops.c.lat, stops.c.lon, call.along_m, call.zone_follows.is_(True))
        .join_from(pattern_stops, stops, (stops.c.feed_id == call.feed_id) & (stops.c.id == call.stop_id))
        .where(call.feed_id == feed_id, call.pattern_id == pattern_id)
        .order_by(call.seq)
    )
    shape_id = select(patterns.c.shape_id).where(patterns.c.feed_id == feed_id, patterns.c.id == pattern_id)
    its_shape = shapes.c.feed_id == feed_id, shapes.c.id == shape_id.scalar_subquery()
    source_id, slack_m = connection.execute(select(shapes.c.source_id, shapes.c.slack_m).where(*its_shape)).one()
    shape = Shape(read_lines(connection, *its_shape)[0])
    its_stops = tuple(Stop(*row) for row in connection.execute(calls))
    if source_id is not None:
        return Pattern(shape, its_stops)
    leg = straight_legs.c
    straight = set(connection.scalars(select(leg.seq).where(leg.feed_id == feed_id, leg.pattern_id == pattern_id)))
    # Release 0.1.0 noted only that a shape has straight legs, and not which.
    all_straight = slack_m > 0.0 and not straight
    legs = (
        Leg(
            Certainty.STRAIGHT if all_straight or index in straight else Certainty.LIKELY,
            slack_between_m(distance_m(start.lat, start.lon, end.lat, end.lon)),
        )
        for index, (start, end) in enumerate(pairwise(its_stops))
    )
    return Pattern(shape, its_stops, slack_m, tuple(legs))
