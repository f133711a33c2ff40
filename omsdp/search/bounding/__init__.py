"""Global bounds: branch and bound, cutting planes and the level method."""
