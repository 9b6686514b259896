"""What can be said of any set of trips: conflicts, journeys and blocks."""
