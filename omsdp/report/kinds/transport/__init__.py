"""How transport problems are shown."""
