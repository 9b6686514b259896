"""The judge's compiled loops."""
