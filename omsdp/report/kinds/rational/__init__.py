"""How rational problems are shown."""
