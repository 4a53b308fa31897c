"""Stored feeds, fixed points and what was learned about them.

`feeds` saves them, and `trips` reads them back.
"""
