"""OSRM's match request, so that its clients need only another address. docs/tracks.md says what is offered.

Begin with `service`. It has `request` read the address, `traces` match the fixes, and `reply` word the answer.
"""
