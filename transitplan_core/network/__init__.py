"""Stations, the graph of links between them, and lines through it."""
