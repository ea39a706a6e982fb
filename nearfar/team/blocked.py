"""Which robots are blocked for good. One that is blocked tries again and again, so its state alone does not tell."""

import math
from collections.abc import Set
from typing import NamedTuple

from ..transport.wire.messages import Status
from ..transport.wire.motion import Vector

BLOCKED_TIME = 10.0  # s


class Stall(NamedTuple):
    since: float
    position: Vector
    goal: Vector | None


class Blocked:
    def __init__(self, progress: float) -> None:
        self._progress = progress  # m from where it was first blocked, at which a robot has got free
        self._stalls: dict[str, Stall] = {}

    def watch(self, status: Status, now: float) -> None:
        stalls = {}
        for robot in status.robots:
            if not robot.position or robot.unheard or robot.state not in ("moving", "blocked"):
                continue
            stall = self._stalls.get(robot.robot)
            if stall and stall.goal == robot.goal and math.dist(stall.position, robot.position) < self._progress:
                stalls[robot.robot] = stall
            elif robot.state == "blocked":
                stalls[robot.robot] = Stall(since=now, position=robot.position, goal=robot.goal)
        self._stalls = stalls

    @property
    def stalled(self) -> Set[str]:
        return self._stalls.keys()

    def for_good(self, now: float) -> set[str]:
        return {name for name, stall in self._stalls.items() if now > stall.since + BLOCKED_TIME}
