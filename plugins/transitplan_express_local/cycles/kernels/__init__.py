"""The compiled loops of the search. Each works on one roster in one direction."""
