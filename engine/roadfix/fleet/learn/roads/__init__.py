"""The ways that vehicles keep driving where the map has none.

Begin with `excursions`, which gathers them from the tracks, then `proposals`.
"""
