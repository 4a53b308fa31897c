"""Track files, read, checked and set aside by vehicle.

Begin with `inputs`, which fill a `spool`.
"""
