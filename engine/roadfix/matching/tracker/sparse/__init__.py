"""The tracker between distant fixes, where motion says little and the ways between them are searched for.

Begin with `step`. `drives` weighs the ways that `search` finds, by their `costs` and their `timing`.
"""
