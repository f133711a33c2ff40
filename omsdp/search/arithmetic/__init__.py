"""Values, derivatives and enclosures of many expressions at once."""
