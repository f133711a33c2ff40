"""Expressions, their parser, and polynomials."""
