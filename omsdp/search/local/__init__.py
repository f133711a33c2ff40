"""Local minimisation, and the way back into a region."""
