"""Ridership: reading it, matching its stations, and putting it on a line."""
