"""A MAPF instance, as the arrays that kernels take: a graph, and a start and a goal on it for each robot."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....transport.kernels import Floats, Ints, kernel

NOBODY = -1


class Instance(NamedTuple):
    nodes: Floats
    first: Ints  # for each node, where its neighbours begin in `adjacent`
    adjacent: Ints
    fits: Ints  # for the edge to each of those, a bit for each kind of robot that may take it
    kinds: Ints  # each robot's
    goals: Ints
    distance: NDArray[np.float32]  # the distance table: for each robot and node, from there to its goal
    at: Ints  # the configuration: each robot's node
    occupant: Ints  # of each node, while a step is made
    ahead: Ints  # for each robot, one that it should let go first; or NOBODY
    periods: Floats  # the steps that each robot takes for one move: 1 for the fastest

    def distances(self, configuration: Ints) -> NDArray[np.float32]:
        """Each robot's, from its node in this configuration to its goal."""
        return self.distance[np.arange(len(configuration)), configuration]


@kernel
def ends_by_robot(pairs: Ints, robots: int) -> tuple[Ints, Ints]:
    """A linked list for each robot, through its ends of some pairs. An end's number is 2·pair + side.
    Returns each robot's last end, and the same robot's end before each."""
    last = np.full(robots, NOBODY)
    earlier = np.empty(2 * len(pairs), np.int64)
    for end in range(len(earlier)):
        robot = pairs[end // 2, end % 2]
        if robot != NOBODY:
            earlier[end] = last[robot]
            last[robot] = end
    return last, earlier
