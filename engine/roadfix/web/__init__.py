"""The map page: its server, its JSON API, and the report in one file."""
