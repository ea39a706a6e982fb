"""A running team that a script gives goals to, or drives from its own loop."""
