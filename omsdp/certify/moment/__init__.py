"""Proofs from moment relaxations: definitions of the lifted variables, and sums of squares."""
