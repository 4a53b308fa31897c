"""Maps, tracks and answers in SpatiaLite or PostGIS."""
