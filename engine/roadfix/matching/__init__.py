"""The methods that correct a fix onto the map.

Begin with `matcher`, their interface. `nearest` and `automaton` build on `snapper`; the default is in `tracker`.
"""
