"""Lines, cycles of trains and their rules: plain data and pure functions, with no solver."""
