"""Keeps a team of mobile robots never too near and never too far."""
