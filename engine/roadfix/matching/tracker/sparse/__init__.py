"""The tracker between distant fixes, where motion says little and the ways between them are searched for.

Begin with `step`; `search` finds the ways.
"""
