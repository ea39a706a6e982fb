"""Links to robots on wheels, motion capture, and their emulators."""
