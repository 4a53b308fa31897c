"""Map files to lines with a meaning: formats, reference systems, fields and vendors.

Begin with `files`, which finds the layers, then `lines`.
"""
