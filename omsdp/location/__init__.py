"""Single-facility location with ordered objectives."""
