"""Sparse moment relaxations of polynomial programs."""
