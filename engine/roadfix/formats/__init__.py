"""Bytes to values and back: receivers, track files, tables and feeds."""
