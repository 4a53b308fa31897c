"""Map files to lines with a meaning: formats, reference systems, and what their fields mean.

Begin with `files`, which finds the layers, then `lines`.
"""
