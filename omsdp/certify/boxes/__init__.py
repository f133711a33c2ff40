"""Proofs by planes on boxes in a problem's own variables, for location and rational problems."""
