"""What a sheet's cells mean: which columns hold the place, the time and the vehicle, and each row's observation.

Begin with `rows`. `columns` has the headings that roadfix knows, and `content` guesses where they say nothing.
"""
