"""The map page: its server, its JSON API, and the report in one file.

Begin with `routes`. The page begins at static/main.js.
"""
