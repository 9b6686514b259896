"""Compiled loops, and the cores and memory that they may use."""
