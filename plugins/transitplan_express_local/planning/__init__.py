"""Which solves to run, which plan runs as a result, and what the planner returns."""
