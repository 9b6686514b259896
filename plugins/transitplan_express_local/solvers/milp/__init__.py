"""The integrated MILP, in Pyomo. Its times are in steps."""
