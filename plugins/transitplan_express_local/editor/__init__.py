"""`edit`: a local server, and the page that edits a service through it."""
