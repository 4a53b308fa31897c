"""Roads near a point and the turns between them, through a bounded cache of tiles."""

from collections.abc import Iterable
from typing import Final, final

from roadfix.geo import half_width_deg, metres_per_degree_lat, tiles_around, wrapped
from roadfix.model import Road
from roadfix.network.graph import Piece, Segment, Turn
from roadfix.network.packed_tile import PackedTile, TileGrid
from roadfix.network.source import RoadSource

# About 30 MB, and several times the roads within reach of a vehicle in the densest city.
DEFAULT_CACHE_ROADS: Final = 25_000
# A junction on a tile's border must be found from both sides.
_JUNCTION_REACH_M: Final = 0.2
_COLUMNS_PER_ROW: Final = 1 << 24
_ROUNDING_DEG: Final = 1e-9


@final
class _Tile:
    """A road becomes a segment when a search first comes near its box."""

    def __init__(self, key: int, grid: TileGrid, roads: Iterable[Road]) -> None:
        self.key = key
        self.grid = grid
        self._roads = roads if isinstance(roads, PackedTile) else list(roads)
        self.boxes = self._roads.boxes if isinstance(self._roads, PackedTile) else grid.boxes(self._roads)
        self.segments: list[Segment | None] = [None] * (len(self.boxes) // 4)
        self.last_use = 0

    def road(self, index: int) -> Road:
        return self._roads.road(index) if isinstance(self._roads, PackedTile) else self._roads[index]


@final
class Network:
    """A map, open for matching. Positioners may share one, within one thread.

    Answers never depend on what the cache happens to hold.
    """

    def __init__(self, source: RoadSource, cache_roads: int = DEFAULT_CACHE_ROADS) -> None:
        self.source = source
        self._tile_minutes = source.tile_minutes
        self._capacity = cache_roads
        self._tiles: dict[int, _Tile] = {}
        self._segments: dict[int, Segment] = {}
        self._clock = 0
        self._load = 0

    @property
    def cached_roads(self) -> int:
        return len(self._segments)

    def pieces_near(self, lat: float, lon: float, radius_m: float) -> list[Piece]:
        """Every piece within `radius_m`, once, in the direction that its road is drawn; ordered by road id."""
        return [
            piece
            for segment in self.segments_near(lat, lon, radius_m)
            for piece in segment.pieces(True)
            if piece.distance_m(lat, lon) <= radius_m
        ]

    def segments_near(self, lat: float, lon: float, radius_m: float) -> list[Segment]:
        """The segments of the tiles around a point whose box comes within `radius_m`; ordered by road id."""
        half_height = radius_m / metres_per_degree_lat(lat)
        half_width = half_width_deg(lat, radius_m)
        found: list[Segment] = []
        for row, column in tiles_around(lat, lon, radius_m, self._tile_minutes):
            tile = self._tile(row, column)
            south, north, west, east = tile.grid.box(lat, lon, half_height + _ROUNDING_DEG, half_width + _ROUNDING_DEG)
            boxes = tile.boxes
            for at in range(0, len(boxes), 4):
                if boxes[at] > north or boxes[at + 1] < south or boxes[at + 2] > east or boxes[at + 3] < west:
                    continue
                segment = tile.segments[at >> 2] or self._take_up(tile, at >> 2)
                if (
                    abs(segment.centre_lat - lat) <= segment.half_height_deg + half_height
                    and abs(wrapped(segment.centre_lon - lon)) <= segment.half_width_deg + half_width
                ):
                    _insert_once(found, segment)
        return found

    def turns(self, piece: Piece) -> list[Turn]:
        """The ways on from a piece's end, wrong-way ones included, turning back not. Roads never lead onto rails."""
        turns = piece.turns
        if turns is None:
            turns = self._find_turns(self.current(piece))
            if not piece.evicted:
                piece.turns = turns
        return turns

    def current(self, piece: Piece) -> Piece:
        """The piece itself, or its cached twin if `trim` has evicted it."""
        if not piece.evicted:
            return piece
        self.segments_near(piece.lat, piece.lon, _JUNCTION_REACH_M)
        return self._segments[piece.road.id].pieces(piece.forward)[piece.index]

    def new_visit(self) -> int:
        """A number that no earlier walk has left in `Piece.visit`."""
        self._clock += 1
        return self._clock

    def trim(self) -> None:
        """Over the bound, evicts the least recently used tiles down to half of it.

        Matchers call this between epochs, so that no piece is evicted in the middle of a walk.
        """
        if self._load <= self._capacity:
            return
        for segment in self._segments.values():
            for piece in segment.forward:
                piece.turns = piece.opposite.turns = None
        for tile in sorted(self._tiles.values(), key=lambda tile: tile.last_use):
            if self._load <= self._capacity // 2:
                break
            self._evict(tile)

    def _tile(self, row: int, column: int) -> _Tile:
        key = row * _COLUMNS_PER_ROW + column
        tile = self._tiles.get(key)
        if tile is None:
            tile = self._fetch(key, row, column)
        self._clock += 1
        tile.last_use = self._clock
        return tile

    def _fetch(self, key: int, row: int, column: int) -> _Tile:
        tile = _Tile(key, TileGrid(row, column, self._tile_minutes), self.source.roads_in_tile(row, column))
        self._tiles[key] = tile
        self._load += len(tile.segments) + 1  # an empty tile takes room too
        return tile

    def _take_up(self, tile: _Tile, index: int) -> Segment:
        road = tile.road(index)
        segment = self._segments.get(road.id)
        if segment is None:
            segment = self._segments[road.id] = Segment(road)
        segment.tiles_holding += 1
        tile.segments[index] = segment
        return segment

    def _evict(self, tile: _Tile) -> None:
        del self._tiles[tile.key]
        self._load -= len(tile.segments) + 1
        for segment in tile.segments:
            if segment is None:
                continue
            segment.tiles_holding -= 1
            if segment.tiles_holding == 0:
                del self._segments[segment.id]
                for piece in segment.forward:
                    piece.evicted = piece.opposite.evicted = True

    def _find_turns(self, piece: Piece) -> list[Turn]:
        segment = self._segments[piece.road.id]
        own = segment.pieces(piece.forward)
        if piece.index + 1 < len(own):
            return [Turn(piece, own[piece.index + 1], False)]
        node = segment.last_node if piece.forward else segment.first_node
        leaving: list[Piece] = []
        for other in self.segments_near(piece.end_lat, piece.end_lon, _JUNCTION_REACH_M):
            if other.road.mode is piece.road.mode:
                if other.first_node == node:
                    leaving += other.pieces(True)[:1]
                if other.last_node == node:
                    leaving += other.pieces(False)[:1]
        turns = [Turn(piece, to, _passes_over(piece, to, leaving)) for to in leaving if to is not piece.opposite]
        for turn in turns:
            for rival in turns:
                if rival is not turn and not rival.onto.wrong_way:
                    turn.has_rival, turn.is_straightest = True, turn.is_straightest and rival.cosine <= turn.cosine
        return turns


def _insert_once(segments: list[Segment], segment: Segment) -> None:
    index = len(segments)
    while index > 0 and segments[index - 1].id > segment.id:
        index -= 1
    if index == 0 or segments[index - 1] is not segment:
        segments.insert(index, segment)


def _passes_over(origin: Piece, onto: Piece, leaving: list[Piece]) -> bool:
    """Whether both levels carry on through the node. At a portal or a bridge's foot, one of them ends."""
    if origin.road.level == onto.road.level or origin.road.joins_levels or onto.road.joins_levels:
        return False
    levels = [piece.road.level for piece in leaving]
    return levels.count(origin.road.level) > 1 and levels.count(onto.road.level) > 1
