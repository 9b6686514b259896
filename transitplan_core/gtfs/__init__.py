"""Reading feeds, their calendars, and rewriting them without loss."""
