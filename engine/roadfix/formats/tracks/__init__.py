"""Recorded tracks in any format.

Begin with `recording`, which recognises a file. Every format but a receiver's log goes through `rows`.
"""
