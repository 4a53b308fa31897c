"""Where along its pattern a vehicle is, and whether it has left it.

Begin with `belief`: `travel` moves it, and a `sighting` weighs it.
"""
