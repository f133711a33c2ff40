"""Methods for weights that rise somewhere, and for whole-number variables."""
