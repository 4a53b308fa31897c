"""The files of the page: ours, and Leaflet's from its package."""

from pathlib import Path

from xstatic.pkg import leaflet

_OURS = Path(__file__).parent / "static"

PAGE = _OURS / "index.html"
# Spelled out, since a system's own table may be wrong and browsers run a module only under the right type.
MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
ASSETS = {
    **{path.relative_to(_OURS).as_posix(): path for path in sorted(_OURS.rglob("*")) if path.suffix in MEDIA_TYPES},
    **{name: Path(leaflet.BASE_DIR, name) for name in ("leaflet.js", "leaflet.css")},
}
