"""Between a shape and the road map: which roads are the planned way, and which road a place on the shape is."""

from functools import lru_cache
from typing import Final

from roadfix.geo import wrapped
from roadfix.model import Mode
from roadfix.network.graph import Piece
from roadfix.network.network import Network
from roadfix.timetable.shape import Shape

# A shape may be drawn 20 m beside its road, and at a slight angle to it.
_BESIDE_M: Final = 24.0
_ALONGSIDE_DEG: Final = 40.0
# The planned way is the stretch around the vehicle, so that a later pass of a junction does not count.
_BEHIND_M: Final = 150.0
_AHEAD_M: Final = 400.0
# A city's fleet asks about this many, which take 15 MB; one vehicle asks about a few thousand.
_CACHED_PIECES: Final = 50_000
# Among the roads beside the shape, the matcher's own choice and a lawful direction are worth this many metres.
_MATCHED_BONUS_M: Final = 10.0
_WRONG_WAY_COST_M: Final = 15.0
_TURN_COST_M_PER_DEG: Final = 0.2


class PlannedWay:
    """The matcher's `planned_way` for one shape. `along_m` and `reach_m` follow the vehicle."""

    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        self.along_m = 0.0
        self.reach_m = 0.0

    def __call__(self, piece: Piece) -> bool:
        reach_m = self.reach_m + piece.length_m
        from_m, to_m = self.along_m - _BEHIND_M - reach_m, self.along_m + _AHEAD_M + reach_m
        middle_m = 0.5 * piece.length_m
        passes_m = _passes_m(self._shape, piece.lat_at(middle_m), piece.lon_at(middle_m), piece.course_deg)
        return any(from_m <= along_m <= to_m for along_m in passes_m)


@lru_cache(_CACHED_PIECES)
def _passes_m(shape: Shape, lat: float, lon: float, course_deg: float) -> tuple[float, ...]:
    """Where a shape runs beside a place, in a direction. Every trip of a pattern asks the same."""
    feet = shape.feet(lat, lon, _BESIDE_M)
    return tuple([foot.along_m for foot in feet if abs(wrapped(foot.course_deg - course_deg)) <= _ALONGSIDE_DEG])


def road_beside(
    network: Network, lat: float, lon: float, course_deg: float, matched_road_id: int | None, mode: Mode | None
) -> Piece | None:
    """The directed piece that a place on a shape stands for."""
    best, least_cost_m = None, float("inf")
    for drawn in network.pieces_near(lat, lon, _BESIDE_M):
        piece = drawn if abs(wrapped(drawn.course_deg - course_deg)) <= 90.0 else drawn.opposite
        cost_m = piece.distance_m(lat, lon) + _TURN_COST_M_PER_DEG * abs(wrapped(piece.course_deg - course_deg))
        cost_m += _WRONG_WAY_COST_M * piece.wrong_way - _MATCHED_BONUS_M * (piece.road.id == matched_road_id)
        # Past the end of a piece, its foot would hold the vehicle back.
        along_m = piece.along_m(lat, lon)
        cost_m += 3.0 * abs(along_m - piece.foot_m(lat, lon))
        if cost_m < least_cost_m and mode in (None, piece.road.mode):
            best, least_cost_m = piece, cost_m
    return best
