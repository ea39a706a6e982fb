"""A run's poses, for other programs."""
