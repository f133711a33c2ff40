"""What is checked here rather than believed: dual bounds, rays and infeasibility."""
