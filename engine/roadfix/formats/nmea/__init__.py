"""NMEA 0183, in and out.

Begin with `parser`: `framing` finds the `sentences`, `epochs` gathers them, and `dates` times them.
"""
