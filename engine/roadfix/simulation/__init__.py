"""A generated town, and vehicles with their instruments.

Begin with `drive`: `motion` along one of the `ways`, seen by `instruments`.
"""
