"""From bytes to cells, a file a format."""
