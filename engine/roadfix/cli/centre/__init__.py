"""The commands that keep the stored record: sync, rematch, export and db."""
