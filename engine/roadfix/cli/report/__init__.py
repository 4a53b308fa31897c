"""`roadfix report`.

Begin with `commands`.
"""
