"""Proofs of the ranges that inequalities imply; see docs/certificates/polynomial.md."""
