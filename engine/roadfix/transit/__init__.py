"""Patterns, stops, beacons, and the position along a route."""
