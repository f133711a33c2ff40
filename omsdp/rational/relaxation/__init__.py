"""Rational problems as polynomial programs, and the moment hierarchy on them."""
