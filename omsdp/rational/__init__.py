"""Ordered weighted averages of rational functions."""
