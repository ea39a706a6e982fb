"""Khepera links, motion capture and their emulators."""
