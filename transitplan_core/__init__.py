"""The transitplan host."""
