"""Maps, timetables, tracks and answers in SpatiaLite or PostGIS.

Begin with `database`. Each other file saves and reads one kind of thing.
"""
