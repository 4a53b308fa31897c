"""The inspector as one file: the page, with every answer that it will ask for recorded into it."""

import base64
import gzip
import json
import posixpath
import re
import secrets
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path
from urllib.parse import quote_plus

from roadfix.overview.squares import Square, grid_place
from roadfix.store.database import Database
from roadfix.store.maps.overview import DEEPEST_OVERVIEW_ZOOM
from roadfix.store.maps.roads import map_by_id
from roadfix.store.queries.page.roads import roads_in_square
from roadfix.store.queries.page.tracks import Match
from roadfix.web.archive import Archive, NotStoredError, listing, parts_of
from roadfix.web.assets import ASSETS, PAGE
from roadfix.web.downloads import FORMATS, download
from roadfix.web.rows import Json

# The first zoom with every road in it. The page cuts closer views from these squares.
_DETAIL_ZOOM = DEEPEST_OVERVIEW_ZOOM + 1
# Squares on each side of the track: all roads for a kilometre or more, and overviews that fill a screen.
_DETAIL_REACH, _OVERVIEW_REACH = 1, 2
_POLICY = "default-src 'none'; script-src 'nonce-{0}'; style-src 'nonce-{0}'; img-src data:; base-uri 'none'"


def write_report(database: Database, match_ids: Sequence[int], path: Path, trips: Database | None = None) -> None:
    """The file holds these matches and the roads around them. A match without fixes is left out.

    `trips` has the timetable, if that is another database.
    """
    archive = Archive(database)
    matches = sorted(_found(archive, match_ids), key=lambda match: (match.track_id, -match.id))
    recorded = {
        f"api/{route}": _packed(answer) for route, answer in _answers(archive, Archive(trips or database), matches)
    }
    Path(path).write_text(_page(recorded, sorted({match.vehicle for match in matches})), encoding="utf-8")


def _found(archive: Archive, match_ids: Sequence[int]) -> Iterator[Match]:
    for match_id in set(match_ids):
        try:
            yield archive.match(match_id)
        except NotStoredError:
            continue


def _answers(archive: Archive, trips: Archive, matches: Sequence[Match]) -> Iterator[tuple[str, Json | Iterable[str]]]:
    """Each route is spelled exactly as the page spells it."""
    current = archive.map(None)
    yield "map", current
    yield "tracks", listing(sorted({match.vehicle for match in matches}), matches)
    visited: dict[int, set[Square]] = {}
    trip_ids: set[str] = set()
    for match in matches:
        map_id = match.map_id or (current["map"] and current["map"]["id"])
        for part in parts_of(match):
            answer = archive.fixes(match, part)
            trip_ids |= {fix["trip_id"] for fix in answer["fixes"] if fix["trip_id"] is not None}
            if map_id:
                visited.setdefault(map_id, set()).update(_squares_visited(answer["fixes"]))
            yield f"fixes?match={match.id}&part={part}", answer
        positions = list(archive.positions(match))
        for kind in FORMATS:
            yield f"download?match={match.id}&format={kind}", download(kind, match.vehicle, positions)
    for trip_id in sorted(trip_ids):
        yield f"trip?id={quote_plus(trip_id, safe='*').replace('~', '%7E')}", trips.trip(trip_id)
    for map_id, squares in visited.items():
        yield f"map?id={map_id}", archive.map(map_id)
        stored = map_by_id(archive.database, map_id)
        for square in sorted(_squares_around(squares)):
            yield f"roads/{map_id}/{square.zoom}/{square.x}/{square.y}", {"roads": roads_in_square(stored, square)}


def _squares_visited(fixes: Sequence[Json]) -> set[Square]:
    places = (grid_place(_DETAIL_ZOOM, fix["lon"], fix["lat"]) for fix in fixes if fix["lat"] is not None)
    return {Square(_DETAIL_ZOOM, int(x), int(y)) for x, y in places}


def _squares_around(visited: set[Square]) -> set[Square]:
    squares: set[Square] = set()
    for zoom in range(_DETAIL_ZOOM + 1):
        reach = _DETAIL_REACH if zoom == _DETAIL_ZOOM else _OVERVIEW_REACH
        steps, halvings, side = range(-reach, reach + 1), _DETAIL_ZOOM - zoom, 1 << zoom
        for x, y in {(square.x >> halvings, square.y >> halvings) for square in visited}:
            squares |= {Square(zoom, (x + dx) % side, y + dy) for dx in steps for dy in steps if 0 <= y + dy < side}
    return squares


def _packed(answer: Json | Iterable[str]) -> str:
    """Small, unpacked only when asked for, and free of any character that means something in HTML."""
    text = json.dumps(answer, separators=(",", ":")) if isinstance(answer, dict) else "".join(answer)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()


def _page(recorded: dict[str, str], vehicles: Sequence[str]) -> str:
    nonce = secrets.token_hex(16)
    modules = {
        name: _data_url("text/javascript", _module(name))
        for name in ASSETS
        if name.endswith(".js") and name != "leaflet.js"
    }
    scripts = (
        f'<script id="recorded" type="application/json">{json.dumps(recorded)}</script>\n'
        f'<script type="importmap" nonce="{nonce}">{json.dumps({"imports": modules})}</script>\n'
        f'<script type="module" nonce="{nonce}">import "main.js";</script>'
    )
    policy = f'<meta http-equiv="Content-Security-Policy" content="{_POLICY.format(nonce)}">'
    subject = vehicles[0] if len(vehicles) == 1 else f"{len(vehicles)} vehicles"
    page = re.sub(
        r'<link rel="stylesheet" href="static/(.+?)">',
        lambda link: f'<style nonce="{nonce}">{_asset(link[1])}</style>',
        PAGE.read_text(encoding="utf-8"),
    )
    for served, inlined in (
        ("static/icon.svg", _data_url("image/svg+xml", _asset("icon.svg"))),
        ('<script src="static/leaflet.js">', f'<script nonce="{nonce}">{_asset("leaflet.js")}'),
        ('<script type="module" src="static/main.js"></script>', scripts),
        ("<title>roadfix</title>", f"{policy}\n  <title>roadfix: {escape(subject)}</title>"),
    ):
        page = page.replace(served, inlined, 1)
    return page


def _module(name: str) -> str:
    """A data URL has no folder, so each import is spelled as the import map has it."""
    folder = posixpath.dirname(name)
    return re.sub(
        r'from "(\..+?)"', lambda found: f'from "{posixpath.normpath(posixpath.join(folder, found[1]))}"', _asset(name)
    )


def _asset(name: str) -> str:
    return re.sub(r"//# sourceMappingURL=.*", "", ASSETS[name].read_text(encoding="utf-8"))


def _data_url(media_type: str, text: str) -> str:
    return f"data:{media_type};charset=utf-8;base64,{base64.b64encode(text.encode()).decode()}"
