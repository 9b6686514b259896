"""One direction as a mixed-integer programme: its timetable, and what its riders save.

It is built in Pyomo, and has no big M. Each station has a copy of its intervals for each of four
modes, scaled by the mode's indicator, and each pair's choice of route is written in the same way.
"""
