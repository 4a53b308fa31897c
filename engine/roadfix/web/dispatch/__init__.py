"""What the timetable adds to the page: each vehicle's duty, the routes' lines, and a route's day.

Begin with `schedule`.
"""
