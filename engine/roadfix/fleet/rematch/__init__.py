"""Matching stored tracks again, on cores or a cluster.

Begin with `run`; `task` is what each worker does.
"""
