"""Stored maps: their roads by tile, and the zoomed-out view.

Begin with `roads`.
"""
