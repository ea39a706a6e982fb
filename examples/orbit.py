"""A controller of your own: circle the origin, faster with company."""

import numpy as np


def control(robot):
    """Return the acceleration that this robot wants. The filter keeps it safe."""
    outward = robot.position / np.linalg.norm(robot.position)
    along = np.array([-outward[1], outward[0]])
    speed = robot.max_speed * (0.9 if robot.neighbours else 0.5)
    wanted = speed * along + 0.5 * outward - robot.position
    return 2.5 * (wanted - robot.velocity)
