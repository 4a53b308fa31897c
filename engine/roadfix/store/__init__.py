"""Maps, timetables, tracks and answers in SpatiaLite or PostGIS.

Begin with `database`. `maps`, `timetables` and `tracks` each save and read one kind of thing.
"""
