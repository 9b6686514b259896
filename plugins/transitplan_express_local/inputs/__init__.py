"""From settings, and a feed or a plan file, to the problem of each direction."""
