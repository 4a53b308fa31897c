"""The tables, their revisions, and who may touch them.

Begin with `tables`.
"""
