"""Plays drives and logs in their own time, to the lines of a vehicle's computer.

Begin with `player`.
"""
