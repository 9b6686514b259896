"""Terminal pieces, the time-distance diagram and the HTML page."""
