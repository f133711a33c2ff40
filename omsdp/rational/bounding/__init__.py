"""Bounds on boxes without a semidefinite program."""
