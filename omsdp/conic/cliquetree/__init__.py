"""An interior-point method for many small blocks whose variables overlap along a tree."""
