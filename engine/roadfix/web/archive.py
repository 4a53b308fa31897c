"""The API's answers about what is stored. The server gives them on request; a report records them."""

import time
from collections.abc import Iterator, Sequence
from itertools import groupby

from roadfix.errors import RoadfixError
from roadfix.formats.answers.csv import iso_time
from roadfix.model import Position
from roadfix.overview.squares import Square
from roadfix.store.database import Database
from roadfix.store.engines.faults import StoreError
from roadfix.store.maps.roads import StoredMap, map_by_id, map_to_show
from roadfix.store.queries.page import tracks as page_tracks
from roadfix.store.queries.page.roads import roads_in_square
from roadfix.store.queries.page.tracks import Match
from roadfix.store.timetables.trips import current_timetable
from roadfix.web.rows import Json, fix_row

# Over five hours at one fix a second, and still quick to send and to draw.
PART_FIXES = 20_000


class NotStoredError(RoadfixError):
    """The database holds nothing by that id."""


class Archive:
    def __init__(self, database: Database) -> None:
        self.database = database

    def map(self, map_id: int | None) -> Json:
        stored = map_to_show(self.database) if map_id is None else self._stored_map(map_id)
        return {"map": stored and {"id": stored.id, "box": stored.extent, "tile_minutes": stored.tile_minutes}}

    def roads(self, map_id: int, square: Square) -> Json:
        return {"roads": roads_in_square(self._stored_map(map_id), square)}

    def tracks(self, vehicle: str | None, around: float | None, match_id: int | None) -> Json:
        """Those of the match's vehicle, or of the named one, or of the one that drove last."""
        wanted = None if match_id is None else self.match(match_id)
        with self.database.reading() as connection:
            latest = {match.vehicle: match for match in page_tracks.latest_matches(connection, time.time())}
            newest = max(latest.values(), key=lambda match: match.ended_at, default=None)
            anchor = wanted or (newest if vehicle is None else latest.get(vehicle))
            if anchor is None:
                return listing(list(latest), [])
            moment = anchor.started_at if wanted or around is None else around
            return listing(list(latest), page_tracks.matches_around(connection, anchor.vehicle, moment))

    def fixes(self, match: Match, part: int) -> Json:
        return {"fixes": [fix_row(position) for position in self._part(match, part)]}

    def positions(self, match: Match) -> Iterator[Position]:
        """All of a match, with one part in memory at a time."""
        for part in parts_of(match):
            yield from self._part(match, part)

    def trip(self, trip_id: str) -> Json:
        timetable = current_timetable(self.database)
        trip = timetable and timetable.trip(trip_id)
        if not trip:
            return {"trip": None}
        stops = [
            {"id": stop.id, "sequence": sequence, "name": stop.name or stop.id}
            | {"lat": stop.lat, "lon": stop.lon, "along_m": round(stop.along_m, 1)}
            for sequence, stop in zip(trip.stop_sequences, trip.pattern.stops, strict=True)
        ]
        names = {"id": trip.id, "route": trip.route_name or trip.route_id, "headsign": trip.headsign}
        return {"trip": {**names, "stops": stops, "line": trip.pattern.shape.coordinates}}

    def match(self, match_id: int) -> Match:
        with self.database.reading() as connection:
            match = page_tracks.match_by_id(connection, match_id)
        if match is None:
            raise NotStoredError(f"The database holds no fixes of a match {match_id}.")
        return match

    def _part(self, match: Match, part: int) -> list[Position]:
        if part not in parts_of(match):
            raise NotStoredError(f"Match {match.id} has no part {part}.")
        with self.database.reading() as connection:
            return page_tracks.read_positions(connection, match, part * PART_FIXES, PART_FIXES)

    def _stored_map(self, map_id: int) -> StoredMap:
        try:
            return map_by_id(self.database, map_id)
        except StoreError:
            raise
        except RoadfixError:
            raise NotStoredError(f"The database holds no map {map_id}.") from None


def parts_of(match: Match) -> range:
    return range(match.pruned // PART_FIXES, (match.epochs - 1) // PART_FIXES + 1)


def listing(vehicles: Sequence[str], matches: Sequence[Match]) -> Json:
    """`matches` has those of one track side by side."""
    tracks = [_track(list(of_track)) for _, of_track in groupby(matches, key=lambda match: match.track_id)]
    return {"vehicles": vehicles, "tracks": tracks}


def _track(matches: Sequence[Match]) -> Json:
    first = matches[0]
    return {
        "id": first.track_id,
        "vehicle": first.vehicle,
        "start": iso_time(first.started_at),
        "end": iso_time(first.ended_at),
        "matches": [
            {"id": match.id, "method": match.method, "map": match.map_id, "parts": list(parts_of(match))}
            | {"epochs": match.epochs, "matched_at": iso_time(match.matched_at)}
            for match in matches
        ],
    }
