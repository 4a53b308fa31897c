"""A data frame in, the same kind out.

Begin with `matching`, which holds `roadfix.match`. `kinds` knows what differs between the libraries.
"""
