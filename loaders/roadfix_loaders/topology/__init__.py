"""Lines into a network.

Begin with `noding`.
"""
