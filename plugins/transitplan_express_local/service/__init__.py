"""From a plan to the trips of a window."""
