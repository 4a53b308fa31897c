"""Positions and routes as files and feeds.

Begin with `documents`; `csv` names the columns that all share.
"""
