"""Keeps the GEOS, PROJ and GDAL inside our wheels apart from those that SpatiaLite brings."""

import os
import sys
from importlib import import_module


def import_geometry_libraries() -> None:
    """Call this before importing shapely, pyproj or pyogrio in a process that may have opened SpatiaLite.

    SQLite loads an extension with its symbols global. A wheel imported afterwards would bind to SpatiaLite's copies
    of these libraries, of other versions, and crash. Deep binding makes each wheel prefer its own.
    """
    import_module("numpy")
    usual_flags = sys.getdlopenflags()
    sys.setdlopenflags(usual_flags | getattr(os, "RTLD_DEEPBIND", 0))
    try:
        for name in ("shapely", "pyproj", "pyogrio"):
            import_module(name)
    finally:
        sys.setdlopenflags(usual_flags)
