"""Transportation problems as polynomial programs, and the moment method on them."""
