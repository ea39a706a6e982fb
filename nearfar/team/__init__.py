"""A running team that a script gives goals to."""
