"""Connectivity rules, graph files and example graphs."""
