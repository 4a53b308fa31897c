"""What a receiver, an odometer and a gyro make of the truth.

Begin with `equipment`.
"""
