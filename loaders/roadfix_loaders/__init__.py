"""Map files and timetables, read into the values that roadfix stores.

Begin with `road_map` for maps, and `gtfs` for feeds.
"""
