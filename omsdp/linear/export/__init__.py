"""The problem as a program for other solvers."""
