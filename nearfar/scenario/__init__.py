"""Scenario files: read, validated, and resolved into a mission."""
