"""Following a vehicle that has an odometer and a gyro.

Begin with `step`; `poses` has what needs no road.
"""
