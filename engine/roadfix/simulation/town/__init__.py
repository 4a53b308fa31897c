"""Alderford, the town of the demo.

Begin with `plan`.
"""
