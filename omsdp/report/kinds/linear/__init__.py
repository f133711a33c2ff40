"""How linear problems are shown."""
