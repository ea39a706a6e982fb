"""The coordinator: who is on the floor, and each tick's three stages: routes, barrier, guard."""
