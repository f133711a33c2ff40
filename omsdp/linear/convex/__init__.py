"""Methods for non-increasing weights, which make the objective convex."""
