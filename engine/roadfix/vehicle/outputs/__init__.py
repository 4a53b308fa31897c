"""Where positions go. No output ever waits for its reader.

Begin with `nmea`.
"""
