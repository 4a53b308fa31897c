"""OpenStreetMap files.

Begin with `ways`. What their tags mean is in `fields.osm_tags`, which serves exports too.
"""
