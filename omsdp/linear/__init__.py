"""Linear programs with an ordered weighted average as their objective."""
