"""Each row's time, where one cell does not simply say it.

Begin with `clock`. `pace` stands in for it in a track without times.
"""
