"""Many problems, each in a worker process."""
