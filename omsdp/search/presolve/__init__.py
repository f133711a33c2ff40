"""What the constraints tell before any search: ranges, emptiness and convexity."""
