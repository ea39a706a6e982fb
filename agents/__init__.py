"""One robot: its body, its controller and its process."""
