"""Follows a whole fleet from another system's GTFS-Realtime feed.

Begin with `service`. `source` fetches one issue of the feed, `poller` decides when, and `fleet` follows its vehicles.
"""
