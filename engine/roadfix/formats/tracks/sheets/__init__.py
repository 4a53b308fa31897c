"""Each format of tracks as sheets of cells. None of these files knows what a cell means.

Begin with `csv`. A library is imported only when its format turns up.
"""
