"""The decomposition by origin, which `--method auto` runs."""
