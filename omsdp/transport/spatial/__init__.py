"""Spatial branch and bound on the ranges of the flows."""
