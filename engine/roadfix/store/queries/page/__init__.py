"""What the map page asks of a database.

Begin with `tracks`.
"""
