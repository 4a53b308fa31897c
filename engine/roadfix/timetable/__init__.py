"""Trips, patterns and shapes, as plain values.

Begin with `trips`.
"""
