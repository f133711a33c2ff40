"""From YAML or JSON to typed keys, and from their table references to arrays."""
