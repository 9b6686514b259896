"""The judge of timetables: what riders get, what the trains need, and whether the day can run."""
