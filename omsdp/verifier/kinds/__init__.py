"""Each kind of problem as a `Statement`: its variables, its loss, and its own rules."""
