"""Express/local service design."""
