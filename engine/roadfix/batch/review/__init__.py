"""The sinks that count what a batch found, and warn of what is odd about it.

Begin with `answers`.
"""
