"""Odometer, gyro, receiver noise and their calibration. It knows no map.

Begin with `reckoner`.
"""
