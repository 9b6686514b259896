"""Timings of the `transitplan` command. Run `python -m benchmarks --help`."""
