"""Odometer, gyro, receiver noise and their calibration. It knows no map.

Begin with `motion` and `reception`, which say what an epoch's sensors and fix are worth, and then `pose`.
"""
