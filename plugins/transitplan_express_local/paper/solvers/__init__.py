"""Three methods that solve the same `Task` and agree on its optimum."""
