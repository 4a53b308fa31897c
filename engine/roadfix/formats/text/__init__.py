"""Encodings, tables, numbers and times as people spell them.

Begin with `table`.
"""
