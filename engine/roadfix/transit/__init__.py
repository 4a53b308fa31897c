"""One vehicle along its trip: stops, detours, beacons and trigger points.

Begin with `follower`, which joins the route and the map, then `journey`.
"""
