"""Which column tells the vehicles apart: by its heading, or since time or place starts again where it changes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, starmap
from typing import NamedTuple

from roadfix.formats.tracks.reading.roles import Roles
from roadfix.formats.tracks.sheet import Sheet
from roadfix.geo import distance_m

# No bus, tram or train on a map of ours gets further in a given time, even by a poor fix.
_STRAY_M, _FASTEST_M_S = 60.0, 70.0
# A clock is corrected by less.
_CLOCK_STEP_S = 5.0
# A vehicle that turns up so many usual steps away, and so far, has started again.
_FAR_STEPS, _FAR_M = 8.0, 300.0
# Stray fixes are rarer than this.
_MIXED_SHARE = 0.1
_FEWEST_CONFLICTS = 3
_MOST_STRAYS = 3  # in a row
# Of a mixed fleet's conflicts: what its column may leave, and by what two columns may differ and be as good.
_LEFT_SHARE, _EQUAL_SHARE = 0.25, 0.01
_ROWS_PER_VEHICLE = 2
_CHANGES_FORGIVEN = 100
# The characters of 0.0, NaN and NULL.
_NO_PLACE = " -0.,NaULnul"


class Fix(NamedTuple):
    time: float | None
    lat: float
    lon: float


Cells = Sequence[str]
FixOf = Callable[[Cells], Fix | None]


def named_column(sheet: Sheet, roles: Roles, fix_of: FixOf) -> int | None:
    """The column that is called so. One called "id", "name" or "track" counts only if its values repeat."""
    if "vehicle" in roles:
        return roles["vehicle"]
    for role in ("traveller", "track", "id", "name"):
        values = [cells[roles[role]] for cells in sheet.sample] if role in roles else []
        is_course = role == "track" and "speed" in roles and all(each[:1].isdecimal() for each in values)
        repeats = values and all(values) and len(set(values)) * _ROWS_PER_VEHICLE <= len(values)
        if repeats and not is_course and not (role in ("traveller", "name") and _runs_on(sheet, roles[role], fix_of)):
            return roles[role]
    return None


def _runs_on(sheet: Sheet, at: int, fix_of: FixOf) -> bool:
    """Whether one vehicle drives on where the column changes, as with the names of streets or drivers."""
    rows = [(fix, cells[at]) for cells in sheet.sample if (fix := fix_of(cells))]
    steps = [(a, b, (b.time or 0.0) - (a.time or 0.0), old != new) for (a, old), (b, new) in pairwise(rows)]
    direction = sum((step_s > 0.0) - (step_s < 0.0) for _, _, step_s, changes in steps if not changes)
    onward = [
        (a.time is None or step_s * direction > 0.0) and not _cannot_follow(a, b) and _apart_m(a, b) < _FAR_M
        for a, b, step_s, changes in steps
        if changes
    ]
    return sum(onward) * 2 > len(onward)


def hidden_column(sheet: Sheet, unknown: Sequence[int], known: Sequence[int], lat_at: int, fix_of: FixOf) -> int | None:
    """Among columns of `unknown` meaning. A `known` one counts only if one vehicle cannot have made the rows."""
    if not unknown and not known:
        return None
    rows = [(fix, cells) for cells in sheet.sample if (fix := fix_of(cells))]
    fixes = [fix for fix, _ in rows]
    restarts = sum(map(_starts_again, fixes, fixes[1:], fixes[2:]))
    if restarts < max(_FEWEST_CONFLICTS, _MIXED_SHARE * len(fixes)):
        steps_m = sorted(starmap(_apart_m, pairwise(fixes))) or [0.0]
        far_m = max(_FAR_M, _FAR_STEPS * steps_m[(len(steps_m) - 1) * 3 // 4])
        blocks = [_Blocks(at, far_m) for at in unknown] + [_Blocks(at, float("inf")) for at in known]
        if (found := _in_blocks(sheet, blocks, lat_at, fix_of)) is not None:
            return found
    return _interleaved(rows, [*unknown, *known])


def _apart_m(a: Fix, b: Fix) -> float:
    return distance_m(a.lat, a.lon, b.lat, b.lon)


def _cannot_follow(a: Fix, b: Fix) -> bool:
    if a.time is None or b.time is None:
        return False
    return _apart_m(a, b) > _STRAY_M + _FASTEST_M_S * abs(b.time - a.time)


def _turns_back(before: Fix, a: Fix, b: Fix) -> bool:
    """Whether time steps against its direction so far."""
    if before.time is None or a.time is None or b.time is None:
        return False
    return (b.time - a.time) * (-1.0 if a.time < before.time else 1.0) < -_CLOCK_STEP_S


def _starts_again(before: Fix, a: Fix, b: Fix) -> bool:
    return _turns_back(before, a, b) or _cannot_follow(a, b)


def _interleaved(rows: list[tuple[Fix, Cells]], columns: Iterable[int]) -> int | None:
    """Sorted by time, a fleet leaps to and fro. Its column is the coarsest within whose values that stops."""
    rows = sorted(rows, key=lambda row: row[0].time or 0.0)
    mixed = _walk(rows, None)
    if mixed.conflicts < max(_FEWEST_CONFLICTS, _MIXED_SHARE * len(rows)):
        return None
    most_names = len(rows) // _ROWS_PER_VEHICLE
    walks = {at: _walk(rows, at) for at in columns if 1 < len({cells[at] for _, cells in rows}) <= most_names}
    # A counter within each second also parts rows of equal times, but all its values drive the whole way.
    walks = {at: w for at, w in walks.items() if w.path_m <= mixed.path_m}
    fewest = min((walk.conflicts for walk in walks.values()), default=0)
    allowed = min(fewest + _EQUAL_SHARE * mixed.conflicts, _LEFT_SHARE * mixed.conflicts)
    fitting = [at for at, walk in walks.items() if walk.conflicts <= allowed]
    return min(fitting, key=lambda at: walks[at].names, default=None)


class _Walk(NamedTuple):
    conflicts: int
    path_m: float
    names: int


def _walk(rows: list[tuple[Fix, Cells]], at: int | None) -> _Walk:
    """Along each value of a column, or along all rows as one."""
    conflicts, path_m, last = 0, 0.0, dict[str, Fix]()
    for fix, cells in rows:
        name = "" if at is None else cells[at]
        if before := last.get(name):
            conflicts += _cannot_follow(before, fix) or (fix.time is not None and before.time == fix.time)
            path_m += _apart_m(before, fix)
        last[name] = fix
    return _Walk(conflicts, path_m, len(last))


@dataclass
class _Blocks:
    """What happens where one column changes."""

    at: int
    far_m: float
    changes: int = 0
    restarts: int = 0
    seen: set[str] = field(default_factory=set)
    first_row: int = 0  # of the present block

    def change(self, row: int, old: str, new: str, before: Fix, a: Fix, b: Fix) -> None:
        self.seen.add(old)
        self.changes += 1
        # Stray fixes may have a value of their own too. They are few, or the old value comes back after them.
        is_new, self.first_row = new not in self.seen and row - self.first_row > _MOST_STRAYS, row
        is_elsewhere = is_new and (_cannot_follow(a, b) or _apart_m(a, b) > self.far_m)
        self.restarts += is_elsewhere or _turns_back(before, a, b)


def _in_blocks(sheet: Sheet, columns: list[_Blocks], lat_at: int, fix_of: FixOf) -> int | None:
    """Goes through the whole sheet, since the second vehicle may begin on its millionth row."""
    rows = (cells for _, cells in sheet.rows() if cells[lat_at].strip(_NO_PLACE))
    before = above = next(rows, ())
    count = 1
    for cells in rows:
        changed = [each for each in columns if cells[each.at] != above[each.at]]
        if changed and (a := fix_of(above)) and (b := fix_of(cells)):
            earlier = fix_of(before) or a
            for each in changed:
                each.change(count, above[each.at], cells[each.at], earlier, a, b)
            columns = [each for each in columns if each.changes - 2 * each.restarts < _CHANGES_FORGIVEN]
            if not columns:
                return None
        before, above, count = above, cells, count + 1
    fitting = [each for each in columns if 0 < each.changes <= 2 * each.restarts]
    fitting = [each for each in fitting if (each.changes + 1) * _ROWS_PER_VEHICLE <= count]
    return max(fitting, key=lambda each: (each.restarts, -each.changes)).at if fitting else None
