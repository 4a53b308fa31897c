"""What differs between SpatiaLite and PostGIS: connecting, bulk rows, geometry and faults.

Begin with `spatialite` or `postgis`.
"""
