"""From a vehicle's file to the centre, and freeing the vehicle's disk afterwards.

Begin with `syncer`. `shared_schema` and `wholeness` let the two sides be of different releases.
"""
