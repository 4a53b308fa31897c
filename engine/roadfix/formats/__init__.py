"""Bytes to values and back. Nothing here knows a database or a device.

`receiver` reads what a receiver sends, and `tracks` any recorded file.
"""
