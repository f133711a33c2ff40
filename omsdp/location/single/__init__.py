"""Methods that place one facility."""
