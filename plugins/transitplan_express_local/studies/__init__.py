"""The paper's studies: many solves of one line, or of a whole network."""
