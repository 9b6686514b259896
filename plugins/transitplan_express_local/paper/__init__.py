"""One local and one express, after Li et al. (2019): the plan, its counts and its solvers."""
