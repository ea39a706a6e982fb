"""Motion capture: its sources, the process that serves their poses, and which poses to believe."""
