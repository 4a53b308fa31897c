"""Learning from stored tracks: the ways, stops and running times of routes, and the roads that the map lacks.

Begin with `study`, which hands each run to `ways`, `doors` and `times`. `roads` stands apart, and needs no feed.
"""
