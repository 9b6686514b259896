"""From a line of a feed to a problem."""
