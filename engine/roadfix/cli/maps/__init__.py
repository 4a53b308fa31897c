"""The commands that load, describe and pack maps and feeds."""
