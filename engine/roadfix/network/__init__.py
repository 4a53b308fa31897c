"""Roads by tile, the turns between them, shortest ways, and the pack.

Begin with `network`; `graph` has the pieces that it hands out.
"""
