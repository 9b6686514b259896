"""The search over cycles of several trains."""
