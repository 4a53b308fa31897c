"""The ways that simulated vehicles drive.

Begin with `way`.
"""
