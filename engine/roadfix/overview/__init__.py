"""The zoomed-out map. It knows no database.

Segments join into `strokes`, which `thinning` fits into `squares`.
"""
