"""Where the vehicles are now: for the page as a stream, and for others as GTFS-Realtime.

Begin with `positions`.
"""
