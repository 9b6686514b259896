"""One direction as a mixed-integer programme: its timetable, and what its riders save."""
