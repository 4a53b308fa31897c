"""Which trip a vehicle is on, where nobody names it.

Begin with `finder`, then `stories` for the filter and `odds` for what it believes about buses.
"""
