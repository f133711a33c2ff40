"""Several facilities, each point served by its nearest."""
