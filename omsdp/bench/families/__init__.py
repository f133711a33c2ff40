"""A file for each paper's instances, with its published figures beside it."""
