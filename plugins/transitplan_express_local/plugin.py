"""The hooks through which the host finds express/local planning."""
