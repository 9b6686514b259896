"""The compiled loops of the search. Each works on one mix in one direction."""
