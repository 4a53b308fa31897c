"""What a layer's fields say of each line.

Begin with `meaning`; `vendors` and `osm_tags` hold the names and codes.
"""
