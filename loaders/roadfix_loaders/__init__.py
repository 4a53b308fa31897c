"""Map files and timetables, read into the values that roadfix stores."""
