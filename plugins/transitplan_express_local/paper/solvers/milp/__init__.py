"""The integrated MILP, in Pyomo, and the solvers that it is handed to."""
