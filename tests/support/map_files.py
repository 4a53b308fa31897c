"""Small map files, written as publishers write them, and what loading them gives."""

import json
import zipfile
from collections import Counter

import numpy as np
import pyogrio.raw
import shapely

from roadfix import geo
from roadfix_loaders.choices import Choices, Summary
from roadfix_loaders.road_map import read_roads

KARLSRUHE = (49.0, 8.4)


def line(*metres, origin=KARLSRUHE, **fields):
    """A feature through points so many metres east and north of the origin."""
    return shapely.LineString([geo.moved(*origin, *point)[::-1] for point in metres]), fields


def apart(*rows):
    """One straight feature for each row of fields, 100 m from the next, so that roads come in the rows' order."""
    return [line((10, 10 + 100 * index), (110, 10 + 100 * index), **row) for index, row in enumerate(rows)]


def write_map(path, features, crs="EPSG:4326", geometry_type="Unknown", **options):
    """Through GDAL, in the format of the path's extension."""
    names = list(dict.fromkeys(name for _, fields in features for name in fields))
    columns = [[fields.get(name) for _, fields in features] for name in names]
    arrays = [
        np.array(cells, dtype=object if {type(c) for c in cells} & {str, type(None)} else None) for cells in columns
    ]
    shapes = shapely.to_wkb(np.array([shape for shape, _ in features], dtype=object))
    pyogrio.raw.write(str(path), shapes, arrays, names, crs=crs, geometry_type=geometry_type, **options)
    return path


def geojson(features):
    entries = [
        {
            "type": "Feature",
            "properties": fields,
            "geometry": shape if isinstance(shape, dict | None) else shape.__geo_interface__,
        }
        for shape, fields in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": entries}, ensure_ascii=False)


def zipped(path, members):
    """`members` are files, or a mapping from names in the zip to files or bytes."""
    named = members if isinstance(members, dict) else {member.name: member for member in members}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in named.items():
            archive.writestr(name, content if isinstance(content, bytes) else content.read_bytes())
    return path


class Loaded:
    def __init__(self, *paths, **choices):
        summary = Summary()
        self.roads = read_roads(paths, Choices(**choices), summary)
        self.summary, self.warnings = "\n".join(summary.lines), "\n".join(summary.warnings)

    def each(self, attribute):
        return [getattr(road, attribute) for road in self.roads]

    def junctions(self):
        """The number of arms at each place where three or more road ends meet, rising."""
        ends = Counter(
            (road.mode, lon % 360, lat)
            for road in self.roads
            for lon, lat in (road.coordinates[:2], road.coordinates[-2:])
        )
        return sorted(arms for arms in ends.values() if arms > 2)

    def is_connected(self):
        return "islands" not in self.summary


def write_town(path, town):
    """A drawn town as GeoJSON, each road under the id "way" and its name."""
    features = [
        {
            "type": "Feature",
            "properties": {"name": road.name, "osm_id": f"way {road.name}"},
            "geometry": {"type": "LineString", "coordinates": list(zip(*[iter(road.coordinates)] * 2, strict=True))},
        }
        for road in town.roads
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path
