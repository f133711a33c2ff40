"""Geometric bounds on the loss, for many boxes at once."""
