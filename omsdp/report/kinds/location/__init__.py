"""How location problems are shown."""
