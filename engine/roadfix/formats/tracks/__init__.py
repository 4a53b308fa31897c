"""Recorded tracks in any format.

Begin with `recording`, which recognises a file. Every format but a receiver's log and a feed becomes a `sheet` of
cells (`sheets`), and all sheets are read alike (`reading`).
"""
