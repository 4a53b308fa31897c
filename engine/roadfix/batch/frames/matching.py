"""`roadfix.match`."""

import re
import shlex
import warnings
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from datetime import date as Day  # noqa: N812 - `date` is a keyword of `match`
from datetime import tzinfo
from pathlib import Path
from typing import Any

from roadfix.batch.pipeline import match_tracks
from roadfix.batch.reading.inputs import Intake
from roadfix.batch.reading.spool import Spool
from roadfix.batch.review.answers import Review
from roadfix.batch.roads import map_area
from roadfix.batch.stretches import MatchPlan, TrackMatcher
from roadfix.errors import RoadfixError
from roadfix.formats.answers.csv import kept_names
from roadfix.formats.text.hints import track_hints
from roadfix.formats.tracks.file import TrackFile
from roadfix.formats.tracks.reading.rows import ROW_NUMBER, read_sheets
from roadfix.formats.tracks.recording import Recording
from roadfix.matching.settings import Settings
from roadfix.network.network import Network
from roadfix.timetable.trips import Timetable
from roadfix.wording import quoted

_DEFAULT_VEHICLE = "track"
_COLUMN_FLAGS = re.compile(
    r"--column (?:\w+=[^\s,;]*[^\s,;.]|'\w+=[^']*')(?: --column (?:\w+=[^\s,;]*[^\s,;.]|'[^']*'))*"
)
_OTHER_FLAG = re.compile(r"--(crs|date|timezone|speed-unit|vehicle|trip|column)\b(?: (EPSG:\w+|[\d-]{10}|\w+/\w+))?")


def match(
    frame: Any,
    network: Network | None,
    *,
    columns: Mapping[str, str | int | None] | None = None,
    speed_unit: str | None = None,
    crs: object = None,
    vehicle: str | None = None,
    date: Day | str | None = None,
    timezone: tzinfo | str | None = None,
    keep_columns: bool = False,
    method: str | None = None,
    mode: str | None = None,
    infer_trips: bool | None = None,
    settings: Settings | Mapping[str, object] | None = None,
    timetable: Timetable | None = None,
    trip: str | None = None,
    route: bool = False,
    segments: bool = False,
) -> Any:
    """Corrects the fixes in a pandas, Polars or GeoPandas frame, and returns one of the same kind, row for row.

    The keywords are the flags of `roadfix match`. With `route` or `segments` it returns a tuple: the rows, and then
    each that was asked for.
    """
    # Not at the top, since a vehicle has every name of the API, and no library of frames.
    from roadfix.batch.frames.kinds import Frame
    from roadfix.batch.frames.tables import Tables

    _check_roads(network, timetable, trip)
    if not isinstance(columns, Mapping | None):
        raise RoadfixError("columns must map our names to the frame's, as in {'lat': 'POS_Y'}.")
    chosen = {"method": method, "mode": mode, "infer_trips": infer_trips}
    values = settings.as_mapping() if isinstance(settings, Settings) else dict(settings or {})
    plan = MatchPlan(
        settings=Settings.from_mapping(values | {name: value for name, value in chosen.items() if value is not None}),
        trip_id=trip,
        kept_names={ROW_NUMBER: ROW_NUMBER},
        gives_answers=True,
        gives_route=route or segments,
    )
    given, tables, heard = Frame(frame), Tables(), list[str]()
    try:
        hints = track_hints(date, timezone if isinstance(timezone, str) else None, None)
        hints = replace(
            hints,
            zone=timezone if isinstance(timezone, tzinfo) else hints.zone,
            columns={name: str(heading) for name, heading in (columns or {}).items()},
            speed_unit=speed_unit,
            crs=None if crs is None else str(crs),
            is_one_vehicle=vehicle is not None,
            keeps_columns=keep_columns,
            needs_times=False,
            map_area=lambda: map_area(network),
        )
        file = TrackFile(Path(), hints, heard.append, "The frame")
        if len(given):
            with closing(Spool()) as spool:
                intake = Intake(spool, heard.append, has_timetable=timetable is not None)
                recording = Recording(file, read_sheets(file, [given.sheet()], numbers_rows=True))
                intake.add(recording, str(vehicle or _DEFAULT_VEHICLE), renames=vehicle is not None)
                if plan.settings.infer_trips and (timetable is None or not file.is_timed):
                    raise RoadfixError("infer_trips needs a timetable, and a frame with dated times.")
                review = Review(heard.append, has_map=network is not None, settings=plan.settings)
                match_tracks(TrackMatcher(plan, network, timetable, intake.finish()), [tables, review])
    except RoadfixError as error:
        raise type(error)(_in_keywords(str(error))) from None
    for message in heard:
        warnings.warn(_in_keywords(message), stacklevel=2)
    own = given.own_columns(file.kept_headings)
    rows = given.with_rows(*tables.rows(len(given)), dict(zip(own, kept_names(list(map(str, own))), strict=True)))
    lines = [
        given.with_lines(table()) for table, asked in ((tables.route, route), (tables.segments, segments)) if asked
    ]
    return (rows, *lines) if lines else rows


def _check_roads(network: object, timetable: Timetable | None, trip: str | None) -> None:
    if not isinstance(network, Network) and (network is not None or timetable is None):
        raise RoadfixError("roadfix.match needs a network. Get one from roadfix.load_map(FILE) or open_map(DB).")
    if trip is not None and (timetable is None or timetable.trip(trip) is None):
        raise RoadfixError(f"There is no trip {quoted(str(trip))}. Give a timetable that has it: open_timetable(DB).")


def _in_keywords(message: str) -> str:
    """The readers speak of the command's flags."""

    def as_columns(flags: re.Match[str]) -> str:
        pairs = (word.partition("=") for word in shlex.split(flags[0])[1::2])
        return f"columns={ {name: None if heading == 'none' else heading for name, _, heading in pairs} }"

    def as_keyword(flag: re.Match[str]) -> str:
        keyword = "columns" if flag[1] == "column" else flag[1].replace("-", "_")
        return f"{keyword}={flag[2]!r}" if flag[2] else f"`{keyword}`"

    return _OTHER_FLAG.sub(as_keyword, _COLUMN_FLAGS.sub(as_columns, message))
