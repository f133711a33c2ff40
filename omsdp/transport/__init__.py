"""Transportation problems with concave costs."""
