"""GTFS feeds.

Begin with `feed`.
"""
