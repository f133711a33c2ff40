"""Constraints as users write them, and the linear rows that stand for them."""
