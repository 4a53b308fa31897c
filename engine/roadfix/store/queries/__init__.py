"""What reports, exports and the map page ask of the record.

Begin with `scope`, then `audit`.
"""
