"""Which trip a vehicle is on, where nobody names it.

Begin with `finder`, then `stories` for the filter, whose steps are `going_on` and `beginning`. All that it believes
about buses is in `odds`.
"""
