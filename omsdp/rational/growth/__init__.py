"""A box for free variables, proven from the objective's growth; see docs/methods/rational.md."""
