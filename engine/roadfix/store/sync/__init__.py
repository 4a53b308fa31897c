"""From a vehicle's file to the centre, and freeing the vehicle's disk afterwards.

Begin with `syncer`.
"""
