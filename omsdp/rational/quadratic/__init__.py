"""Quadratic problems: the first moment relaxation, products of constraints, and branching."""
