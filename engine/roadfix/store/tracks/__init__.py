"""Stored tracks: raw fixes, the matches of those, and their events.

Begin with `raw`, then `matches`. `imports` stores a recorded track, and `growing` many live ones.
"""
