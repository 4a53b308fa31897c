"""The service on the vehicle: its loop, configuration and recorder.

Begin with `service`.
"""
