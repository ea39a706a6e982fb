"""A run's poses and tables, for other programs."""
