"""The vehicle's database: its maps are read and its tracks recorded, whatever goes wrong with it.

Begin with `database`.
"""
