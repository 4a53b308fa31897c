"""Roads by tile, their topology, and shortest ways."""
