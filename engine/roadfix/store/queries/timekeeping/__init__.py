"""What was driven against what the timetable planned.

Begin with `driven_runs`.
"""
